from ifrs17.cli import main

main()
