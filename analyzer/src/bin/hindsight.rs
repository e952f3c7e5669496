#![forbid(unsafe_code)]

fn main() -> std::process::ExitCode {
    hindsight::commands::main()
}
