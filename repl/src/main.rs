//! The `polyvm` command.

#[global_allocator]
static ALLOCATOR: polyvm::cli::Allocator = polyvm::cli::Allocator;

fn main() -> std::process::ExitCode {
    polyvm::cli::main()
}
