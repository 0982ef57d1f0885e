from permswarm.cli import main

main()
