//! The `awn` program.

fn main() -> std::process::ExitCode {
    let args: Vec<_> = std::env::args().collect();
    match &args[1..] {
        [check, file] if check == "check" => match aodv_model::Spec::load(file) {
            Ok(_) => return std::process::ExitCode::SUCCESS,
            Err(error) => eprint!("{}", error.render()),
        },
        _ => eprintln!("usage: awn check FILE"),
    }
    std::process::ExitCode::from(2)
}
