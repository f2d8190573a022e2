//! The electronic data sheet (CiA 306) of a drive.

use std::fmt::Write;

use super::Profile;
use super::cia402::Axis;
use super::dictionary::{Access, Bytes, Dictionary, Entry, Type};
use super::objects::{self, MAX_TORQUE, PDOS, PRODUCT_CODE, PRODUCT_NAME, REVISION};
use crate::Description;

/// The EDS, which serves every node of the profile. `max_force` is the drives' torque limit.
pub fn eds(profile: &Profile, description: &Description, max_force: f64) -> String {
    let mut dictionary = objects::dictionary(profile, description, 0);
    for entry in dictionary.entries.iter_mut().filter(|entry| entry.address == MAX_TORQUE) {
        entry.default = Bytes::of(Axis::new(profile.rated_force).in_counts(max_force), entry.kind);
    }
    let rates: String =
        [10, 20, 50, 125, 250, 500, 800, 1000].map(|rate| format!("BaudRate_{rate}=1\n")).concat();
    let dummies: String = (1..=7).map(|kind| format!("Dummy{kind:04}={}\n", u8::from(kind > 1))).collect();
    // The dates are fixed, so that the same scenario always gives the same file.
    let mut text = format!(
        "; Made by `wavetank export eds`; export it again instead of editing it.\n\
         [FileInfo]\nFileName=wavetank.eds\nFileVersion=1\nFileRevision=0\nEDSVersion=4.0\n\
         Description=A simulated CiA 402 drive\nCreationTime=12:00AM\nCreationDate=01-01-2026\nCreatedBy=wavetank\n\n\
         [DeviceInfo]\nVendorName=wavetank\nVendorNumber=0\nProductName={PRODUCT_NAME}\nProductNumber={PRODUCT_CODE}\n\
         RevisionNumber=0x{REVISION:08X}\nOrderCode=none\n{rates}SimpleBootUpMaster=0\nSimpleBootUpSlave=1\n\
         Granularity=8\nDynamicChannelsSupported=0\nGroupMessaging=0\nNrOfRXPDO={PDOS}\nNrOfTXPDO={PDOS}\nLSS_Supported=0\n\n\
         [DummyUsage]\n{dummies}\n\
         [Comments]\nLines=3\nLine1=Torques are thousandths of {}, the rated force.\n\
         Line2=A metre or radian has {} counts.\nLine3=The objects from 0x2000 are the sensors, in SI units.\n",
        profile.rated_force, profile.counts
    );
    let list_of = |index: u16| match index {
        0x1000 | 0x1001 | 0x1018 => "MandatoryObjects",
        0x2000..0x6000 => "ManufacturerObjects",
        _ => "OptionalObjects",
    };
    for list in ["MandatoryObjects", "OptionalObjects", "ManufacturerObjects"] {
        let objects = dictionary.entries.chunk_by(|one, other| one.address.0 == other.address.0);
        let objects: Vec<_> = objects.filter(|entries| list_of(entries[0].address.0) == list).collect();
        text += &format!("\n[{list}]\nSupportedObjects={}\n", objects.len());
        for (entries, number) in objects.iter().zip(1..) {
            writeln!(text, "{number}=0x{:04X}", entries[0].address.0).expect("memory takes any write");
        }
        text.extend(objects.iter().map(|entries| object(&dictionary, entries, profile.first_node)));
    }
    text
}

/// The sections of one object.
fn object(dictionary: &Dictionary, entries: &[Entry], node: u8) -> String {
    let index = entries[0].address.0;
    let Some(group) = dictionary.groups.iter().find(|group| group.index == index) else {
        return format!("\n[{index:04X}]\n{}", variable(&entries[0], node));
    };
    let (name, kind, count) = (&group.name, if group.is_array { 8 } else { 9 }, entries.len());
    let members = entries
        .iter()
        .map(|entry| format!("\n[{index:04X}sub{:X}]\n{}", entry.address.1, variable(entry, node)));
    format!("\n[{index:04X}]\nParameterName={name}\nObjectType=0x{kind}\nSubNumber={count}\n")
        + &members.collect::<String>()
}

fn variable(entry: &Entry, node: u8) -> String {
    let number = entry.default.number();
    let default = match entry.kind {
        _ if entry.adds_node => format!("$NODEID+0x{:X}", number - u32::from(node)),
        Type::Text => String::from_utf8_lossy(entry.default.data()).into_owned(),
        Type::F32 => format!("{:?}", f32::from_bits(number)),
        Type::I8 => (number as i8).to_string(),
        Type::I16 => (number as i16).to_string(),
        Type::I32 => (number as i32).to_string(),
        Type::U8 | Type::U16 | Type::U32 => format!("0x{number:X}"),
    };
    let access = match entry.access {
        Access::Constant => "const",
        Access::ReadOnly | Access::Status => "ro",
        Access::ReadWrite => "rw",
        Access::Control => "rww",
    };
    format!(
        "ParameterName={}\nObjectType=0x7\nDataType=0x{:04X}\nAccessType={access}\nDefaultValue={default}\nPDOMapping={}\n",
        entry.name,
        entry.kind as u8,
        u8::from(entry.access.is_mappable())
    )
}
