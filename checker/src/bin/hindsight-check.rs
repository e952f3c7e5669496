#![forbid(unsafe_code)]

fn main() -> std::process::ExitCode {
    hindsight_checker::command::main()
}
