//! Which call into users' code is under way, kept where the supervising process can read it.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Once, OnceLock};

/// The link and its call, and then the time of its latest sample.
pub const WORDS: usize = 2;

static SUPERVISED: OnceLock<&'static [AtomicU64; WORDS]> = OnceLock::new();
static UNSUPERVISED: [AtomicU64; WORDS] = [const { AtomicU64::new(0) }; WORDS];
static LINKS_OPENED: AtomicU64 = AtomicU64::new(0);

#[derive(Clone, Copy, PartialEq)]
pub enum Call {
    NoController,
    Start,
    Step,
    BetweenSteps,
    End,
}

/// Where one link records its calls.
#[derive(Clone, Copy)]
pub struct Recorder {
    words: &'static [AtomicU64; WORDS],
    link: u64,
}

impl Recorder {
    pub fn for_next_link() -> Self {
        Self { words: SUPERVISED.get().unwrap_or(&&UNSUPERVISED), link: LINKS_OPENED.fetch_add(1, Relaxed) }
    }

    #[inline]
    pub fn enter(self, call: Call) {
        self.words[0].store(self.link << 8 | call as u64, Relaxed);
    }

    #[inline]
    pub fn enter_step(self, time: f64) {
        self.words[1].store(time.to_bits(), Relaxed);
        self.enter(Call::Step);
    }
}

/// What was recorded last.
#[derive(Clone, Copy, PartialEq)]
pub struct Activity {
    /// Counted in the order in which the child opened them.
    pub link: usize,
    pub call: Call,
    pub time: f64,
}

impl Activity {
    pub fn read(words: &[AtomicU64]) -> Self {
        let calls = [Call::NoController, Call::Start, Call::Step, Call::BetweenSteps, Call::End];
        let first = words[0].load(Relaxed);
        let call = calls.into_iter().find(|&call| call as u64 == first & 0xff).unwrap_or(Call::NoController);
        Self { link: (first >> 8) as usize, call, time: f64::from_bits(words[1].load(Relaxed)) }
    }

    /// The end of a sentence that says when something happened.
    pub fn when(self) -> String {
        let time = (self.time * 1e9).round() / 1e9;
        match self.call {
            Call::NoController => "outside any call to it".to_owned(),
            Call::Start => "while it was starting".to_owned(),
            Call::Step => format!("in its step at {time} s"),
            Call::BetweenSteps => format!("after its step at {time} s"),
            Call::End => "while it was shutting down".to_owned(),
        }
    }
}

/// Makes this process a supervised child, whose links record their calls in `words`.
pub fn record_in(words: &'static [AtomicU64]) {
    let _ = SUPERVISED.set(words.first_chunk().expect("the supervisor leaves room"));
    LINKS_OPENED.store(0, Relaxed);
}

pub fn is_supervised() -> bool {
    SUPERVISED.get().is_some()
}

/// Without a supervisor, `exit(0)` in a controller would be the tank's exit status, and read as a pass.
pub fn refuse_exit() {
    unsafe extern "C" {
        fn atexit(handler: extern "C" fn()) -> std::ffi::c_int;
        fn _exit(status: std::ffi::c_int) -> !;
    }
    extern "C" fn handler() {
        let activity = Activity::read(&UNSUPERVISED);
        if activity.call != Call::NoController && !is_supervised() {
            crate::os::write_error_line(&format!("error: the controller called exit {}", activity.when()));
            // SAFETY: it takes a plain number.
            unsafe { _exit(1) }
        }
    }
    static REGISTERED: Once = Once::new();
    // SAFETY: the handler is part of the program, so it lasts as long.
    REGISTERED.call_once(|| unsafe { _ = atexit(handler) });
}
