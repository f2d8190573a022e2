//! A tank and a controller on loopback.

use std::thread::{self, JoinHandle};
use std::time::Duration;

use wavetank_bridge::{Client, Description, Event, Link, Settings, Signal, UdpListener};

/// Long enough for any busy machine. No test waits it out.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub fn description() -> Description {
    Description {
        period: 0.001,
        sensors: vec![Signal::new("heave.position", "m", 1.0), Signal::new("heave.velocity", "m/s", 1.0)],
        commands: vec![Signal::new("heave.pto", "N", 100.0)],
    }
}

pub fn settings() -> Settings {
    Settings { timeout: PATIENCE, stale_after: PATIENCE, start_timeout: PATIENCE, ..Settings::default() }
}

/// Commands the sum of the first sensor over the run, and returns the summary.
pub fn integrator(address: String) -> JoinHandle<String> {
    thread::spawn(move || {
        let mut tank = Client::connect(&address, PATIENCE).unwrap();
        assert_eq!(tank.description().sensors[1].name, "heave.velocity");
        let mut sum = f64::NAN;
        loop {
            match tank.receive().unwrap() {
                Event::Sample(sample) if sample.reset => sum = sample.sensors[0],
                Event::Sample(sample) => sum += sample.sensors[0],
                Event::End(summary) => return summary.to_owned(),
            }
            tank.send(&[sum]).unwrap();
        }
    })
}

pub fn connected() -> (Box<dyn Link>, JoinHandle<String>) {
    let listener = UdpListener::bind("0", &description()).unwrap();
    let controller = integrator(listener.address().to_string());
    let mut link = listener.into_link(settings(), None);
    link.connect().unwrap();
    (link, controller)
}
