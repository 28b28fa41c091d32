<?xml version="1.0" encoding="UTF-8"?>
<!-- For WinSW 2. Put this in C:\PitSentry, beside WinSW renamed to pitsentry-service.exe. -->
<service>
  <id>pitsentry</id>
  <name>PitSentry</name>
  <description>基坑监测与报警</description>
  <executable>%BASE%\venv\Scripts\python.exe</executable>
  <arguments>-m pitsentry run "%BASE%\site"</arguments>
  <env name="PYTHONUTF8" value="1"/>
  <startmode>Automatic</startmode>
  <onfailure action="restart" delay="5 sec"/>
  <stoptimeout>60 sec</stoptimeout>
  <log mode="roll-by-size">
    <sizeThreshold>5120</sizeThreshold>
    <keepFiles>3</keepFiles>
  </log>
</service>
