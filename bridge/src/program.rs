//! A controller that the tank starts.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use crate::Error;
use crate::os::ProcessGroup;

/// How long a program has to exit after `end`, and then after being asked to.
const GRACE_AFTER_END: Duration = Duration::from_secs(2);
const GRACE_AFTER_SIGNAL: Duration = Duration::from_millis(300);

/// A controller's process. On Unix, neither it nor what it starts outlives this value or the tank.
pub struct Program {
    name: String,
    launch: Launch,
    group: ProcessGroup,
    exit_was_reported: bool,
}

/// All that is needed to start a program again.
#[derive(Clone)]
pub(crate) struct Launch {
    command_line: Vec<OsString>,
    environment: Vec<(String, String)>,
}

impl Launch {
    pub fn start(&self) -> Result<Program, Error> {
        let (program, arguments) = self.command_line.split_first().ok_or(Error::NoProgram)?;
        let path = Path::new(program);
        let name = path.display().to_string();
        let mut command = Command::new(program);
        command.args(arguments).envs(self.environment.iter().cloned());
        command.stdin(Stdio::null()).stdout(io::stderr());
        match ProcessGroup::start(&mut command) {
            Ok(group) => Ok(Program { name, launch: self.clone(), group, exit_was_reported: false }),
            Err(cause) => Err(Error::Start { program: name, hint: start_hint(path, &cause), cause }),
        }
    }
}

impl Program {
    /// Starts a program, given with its arguments, adding `environment` to the tank's own. It has
    /// no standard input, and its standard output goes to the tank's standard error.
    pub fn start(command_line: &[impl AsRef<OsStr>], environment: &[(&str, String)]) -> Result<Self, Error> {
        let command_line = command_line.iter().map(|word| word.as_ref().to_owned()).collect();
        let environment = environment.iter().map(|(name, value)| (name.to_string(), value.clone())).collect();
        Launch { command_line, environment }.start()
    }

    pub(crate) fn launch(&self) -> Launch {
        self.launch.clone()
    }

    /// How the first process ended, if it has, whatever it left running.
    pub(crate) fn leader_exit(&mut self) -> Option<ExitStatus> {
        self.group.leader.try_wait().ok()?
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// How the program ended, if it has. A launcher that succeeded and left its controller
    /// running has not.
    fn exit(&mut self) -> Option<ExitStatus> {
        let status = self.leader_exit()?;
        (!status.success() || !self.group.has_members()).then_some(status)
    }

    /// How the program ended, as a message for the user.
    pub(crate) fn report_exit(&mut self) -> Option<String> {
        let status = self.exit()?;
        self.exit_was_reported = true;
        Some(match status.code() {
            Some(code) => format!("`{}` exited with status {code}", self.name),
            None => format!("`{}` was ended by {status}", self.name),
        })
    }

    /// That message, if the program failed and it has not been reported yet.
    pub(crate) fn unreported_failure(&mut self) -> Option<String> {
        if self.exit_was_reported || self.exit()?.success() { None } else { self.report_exit() }
    }

    /// Gives the program time to act on `end`. `pause` may pass a moment, and says whether it did.
    pub(crate) fn await_exit(&mut self, pause: impl FnMut() -> bool) {
        self.await_exit_for(GRACE_AFTER_END, pause);
    }

    fn await_exit_for(&mut self, grace: Duration, mut pause: impl FnMut() -> bool) {
        let began = Instant::now();
        while self.exit().is_none() && began.elapsed() < grace {
            if !pause() {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        self.group.ask_to_exit();
        self.await_exit_for(GRACE_AFTER_SIGNAL, || false);
    }
}

fn start_hint(path: &Path, cause: &io::Error) -> String {
    let bare_name = path.components().count() == 1;
    let hint = match cause.kind() {
        io::ErrorKind::NotFound if path.is_file() && bare_name => {
            return format!("; for the file in this directory, write ./{}", path.display());
        }
        io::ErrorKind::NotFound if path.is_file() => "; the interpreter on its first line is missing",
        io::ErrorKind::NotFound if path.to_string_lossy().contains(' ') => {
            "; give the program and each argument as separate words"
        }
        io::ErrorKind::NotFound if bare_name => "; it is not on PATH",
        io::ErrorKind::PermissionDenied if path.is_dir() => "; it is a directory",
        io::ErrorKind::PermissionDenied => "; make it executable, or name its interpreter before it",
        _ => "",
    };
    hint.to_owned()
}
