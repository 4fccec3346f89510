//! The `radpn` command.

fn main() -> std::process::ExitCode {
    radpn_cli::main(std::env::args_os()).into()
}
