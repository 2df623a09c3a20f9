from certhier.cli import main

main()
