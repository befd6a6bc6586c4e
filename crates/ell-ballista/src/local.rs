use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::process::{Child, Command, ExitCode, Stdio};

use clap::Args;
use ell_terminal::ScriptArgs;

use crate::client::{self, ClientArgs};

/// Start a cluster on this machine, run SQL on it, and stop it
#[derive(Args)]
pub(crate) struct LocalArgs {
    /// How many executor processes to start
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=64))]
    executors: u8,

    #[command(flatten)]
    script: ScriptArgs,
}

const IS_CHILD: &str = "ELL_BALLISTA_CHILD";

/// In a process of a local cluster, exits when the parent does, however that ends: the pipe closes.
pub(crate) fn follow_parent() {
    if std::env::var_os(IS_CHILD).is_some() {
        std::thread::spawn(|| {
            _ = io::copy(&mut io::stdin(), &mut io::sink());
            std::process::exit(0);
        });
    }
}

/// Another copy of this program, which ends when this is dropped.
struct Process(Child);

impl Process {
    fn start(configure: impl FnOnce(&mut Command) -> &mut Command) -> io::Result<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        configure(&mut command)
            .env(IS_CHILD, "1")
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .spawn()
            .map(Self)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// All are held at once, so that they differ.
fn free_ports(count: usize) -> io::Result<Vec<u16>> {
    let listeners = (0..count)
        .map(|_| TcpListener::bind((Ipv4Addr::LOCALHOST, 0)))
        .collect::<io::Result<Vec<_>>>()?;
    listeners
        .iter()
        .map(|listener| Ok(listener.local_addr()?.port()))
        .collect()
}

pub(crate) fn run(args: LocalArgs) -> anyhow::Result<ExitCode> {
    let work_dir = tempfile::tempdir()?;
    let ports = free_ports(1 + 2 * usize::from(args.executors))?;
    let address = format!("{}:{}", Ipv4Addr::LOCALHOST, ports[0]);
    let _scheduler = Process::start(|command| command.args(["scheduler", "--bind", &address]))?;

    let threads = std::thread::available_parallelism()?
        .get()
        .div_ceil(args.executors.into());
    let start_executor = |ports: &[u16]| {
        Process::start(|command| {
            command
                .args([
                    "executor",
                    "--scheduler",
                    &address,
                    "--threads",
                    &threads.to_string(),
                ])
                .args([
                    "--data-port",
                    &ports[0].to_string(),
                    "--task-port",
                    &ports[1].to_string(),
                ])
                .arg("--work-dir")
                .arg(work_dir.path())
        })
    };
    let _executors = ports[1..]
        .chunks(2)
        .map(start_executor)
        .collect::<io::Result<Vec<_>>>()?;

    client::run(ClientArgs {
        scheduler: (Ipv4Addr::LOCALHOST.to_string(), ports[0]),
        script: args.script,
    })
}
