from pitsentry.cli.main import main

main()
