//! Real AODV meshes in Linux network namespaces.

fn main() -> std::process::ExitCode {
    aodv_lab::main()
}
