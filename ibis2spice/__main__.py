from ibis2spice.cli import main

main()
