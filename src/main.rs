//! The `cadangan` command.

// Batches allocate and free megabytes at a time, which the system's allocator hands back to the kernel each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cadangan::command_line()
}
