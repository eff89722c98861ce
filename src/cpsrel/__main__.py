from cpsrel.cli import main

main()
