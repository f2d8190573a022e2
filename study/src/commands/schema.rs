//! `wavetank schema`: the JSON Schema of scenario files.

use wavetank_input::{Result, Source};
use wavetank_scenarios::catalogue::Catalogue;
use wavetank_scenarios::scenario::{Devices, Scenario};

use super::Reply;

/// The schema of what the reader of scenarios accepts, with descriptions from the tables in `manual`.
pub fn execute(manual: &str) -> Result<Reply> {
    let text = Source::BuiltIn("schema/starts.toml".to_owned()).text()?;
    let file: toml::Table = text.content.parse().expect("the starts are TOML");
    let (starts, devices) = (file["start"].as_array().expect("they are a list"), Devices::default());
    let read = |document| Scenario::resolve(document, "", &devices).map(drop);
    let mut schema = wavetank_input::schema(starts, manual, &read)?;
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = "wavetank scenario".into();
    schema["description"] = "Units are SI, with angles in radians".into();
    schema["properties"]["device"]["examples"] =
        Catalogue::Devices.entries().into_iter().map(|entry| entry.0).collect();
    Ok(Reply::text(format!("{schema:#}\n")))
}
