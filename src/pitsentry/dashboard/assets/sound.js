// The wall screen's sound: for an alarm that nobody has acknowledged, and for a lost server.

pit.sound = (() => {
  const HUSH_MS = 10 * 60000;
  const EVERY_MS = 2500;
  let audio = null;
  let alarms = [];
  let causes = [];
  let hushed = { until: 0, causes: [] };
  let rang = 0;

  const onTheWall = () => document.querySelector(".wall") !== null;
  // It runs before any click only if the browser allows this site to play sound.
  const player = () => (audio ||= new AudioContext());

  function ring() {
    rang = Date.now();
    const [tone, volume, now] = [audio.createOscillator(), audio.createGain(), audio.currentTime];
    tone.type = "square";
    [880, 660, 880, 660].forEach((hertz, step) => tone.frequency.setValueAtTime(hertz, now + step * 0.3));
    volume.gain.value = 0.2;
    tone.connect(volume).connect(audio.destination);
    tone.start(now);
    tone.stop(now + 1.2);
  }

  function state() {
    if (audio?.state !== "running") return "blocked";
    if (!causes.length) return "ready";
    // Anything new breaks through.
    const quiet = Date.now() < hushed.until && causes.every((cause) => hushed.causes.includes(cause));
    return quiet ? "hushed" : "ringing";
  }

  function update(lost) {
    if (!onTheWall()) return;
    player();
    causes = lost ? [...alarms, "lost"] : alarms;
    document.body.dataset.soundState = state();
    if (state() === "ringing" && Date.now() - rang > EVERY_MS) ring();
  }

  return {
    update,
    hear: (ringing) => (alarms = ringing),
    allow: () => onTheWall() && player().resume(),
    hush: () => (hushed = { until: Date.now() + HUSH_MS, causes }),
    test() {
      hushed.until = 0;
      player().resume().then(ring);
    },
  };
})();
