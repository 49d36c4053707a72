from rcm_cli.main import app

app(prog_name="rcm")
