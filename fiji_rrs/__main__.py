from fiji_rrs.cli.main import program

program()
