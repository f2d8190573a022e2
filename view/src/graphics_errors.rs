//! Error messages for a machine that cannot show a window.

/// Bevy panics where it finds no display or GPU. These are parts of its messages, and ours for them.
const CAUSES: [(&str, &str); 4] = [
    ("Failed to build event loop", "there is no display to open a window on"),
    ("Unable to find a GPU", "there is no GPU with a Vulkan, Metal or DirectX 12 driver"),
    ("Failed to create wgpu surface", "there is no GPU driver that can draw to this display"),
    ("libxkbcommon", "the library libxkbcommon-x11 is not installed"),
];

/// From now on such a panic prints its cause and exits with `status`. Any other is a bug, and shows as one.
pub fn explain_failures(status: u8) {
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let message = panic.payload_as_str().unwrap_or_default();
        let Some((_, cause)) = CAUSES.iter().find(|(part, _)| message.contains(part)) else {
            return usual(panic);
        };
        eprintln!("error: {cause}");
        eprintln!(
            "  hint: `wavetank run SCENARIO --out DIR` needs no graphics, and writes a report with plots"
        );
        std::process::exit(status.into());
    }));
}
