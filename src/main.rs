/// The system's allocator takes a tenth of a clone's time, and more with two threads.
/// Huge pages are off in `Cargo.toml`: they add about 40 MB to most commands.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    xylem::cli::main()
}
