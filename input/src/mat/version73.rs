//! MAT files of version 7.3, which are HDF5. A struct is a group, and a cell holds references into `#refs#`.

use std::collections::HashMap;

use hdf5_reader::group::Group;
use hdf5_reader::reference::read_object_references;
use hdf5_reader::{Attribute, ByteOrder, Dataset, Datatype, Hdf5File, OpenOptions};

use super::contents::{Contents, DAMAGED, Outcome, TOO_LARGE};
use crate::binary::Number;

/// MATLAB's chunks are of 64 KiB, and other writers' seldom above a few MiB.
const MAX_CHUNK_BYTES: usize = 128 << 20;
const PLAIN_CLASSES: &str =
    "double single logical char cell struct int8 int16 int32 int64 uint8 uint16 uint32 uint64";

enum Object {
    Group(Group),
    Dataset(Box<Dataset>),
}

impl Object {
    fn name_and_address(&self) -> (&str, u64) {
        match self {
            Self::Group(group) => (group.name(), group.address()),
            Self::Dataset(dataset) => (dataset.name(), dataset.address()),
        }
    }

    fn attribute(&self, name: &str) -> Option<Attribute> {
        match self {
            Self::Group(group) => group.attribute(name).ok(),
            Self::Dataset(dataset) => dataset.attribute(name).ok(),
        }
    }
}

/// In the order of their names.
fn members(group: &Group) -> Outcome<Vec<Object>> {
    let (groups, datasets) = group.members().or(Err("is cut short or damaged"))?;
    let datasets = datasets.into_iter().map(|dataset| Object::Dataset(Box::new(dataset)));
    let mut all: Vec<Object> = groups.into_iter().map(Object::Group).chain(datasets).collect();
    all.sort_by(|a, b| a.name_and_address().cmp(&b.name_and_address()));
    Ok(all)
}

pub fn read(bytes: &[u8], contents: &mut Contents) -> Result<(), String> {
    let options = OpenOptions { max_chunk_bytes: MAX_CHUNK_BYTES, ..OpenOptions::default() };
    let damaged = |cause: &dyn std::fmt::Display| format!("the MAT file is cut short or damaged: {cause}");
    let file = Hdf5File::from_bytes_with_options(bytes, options).map_err(|error| damaged(&error))?;
    let root = file.root_group().map_err(|error| damaged(&error))?;
    let list = |group: &Group| members(group).map_err(|_| damaged(&"its variables cannot be listed"));
    let referred = root.group("#refs#").map_or(Ok(Vec::new()), |group| list(&group))?;
    let reader = Reader {
        referred: referred.iter().map(|object| (object.name_and_address().1, object)).collect(),
        offset_size: root.offset_size(),
    };
    for variable in list(&root)?.iter().filter(|object| !object.name_and_address().0.starts_with('#')) {
        let name = variable.name_and_address().0;
        reader.add(variable, name, 0, contents).map_err(|cause| format!("the variable `{name}` {cause}"))?;
    }
    Ok(())
}

struct Reader<'a> {
    referred: HashMap<u64, &'a Object>,
    offset_size: u8,
}

impl Reader<'_> {
    fn add(&self, object: &Object, name: &str, nesting: usize, contents: &mut Contents) -> Outcome<()> {
        contents.enter(nesting)?;
        let class = object.attribute("MATLAB_class").and_then(|class| class.read_string().ok());
        let is_plain =
            class.as_deref().is_none_or(|class| PLAIN_CLASSES.split(' ').any(|plain| plain == class));
        let dataset = match object {
            _ if object.attribute("MATLAB_empty").is_some() => return Ok(()),
            _ if !is_plain || object.attribute("MATLAB_sparse").is_some() => {
                contents.unread.push(name.to_owned());
                return Ok(());
            }
            Object::Group(group) => {
                let field = |field: &Object| {
                    self.add(field, &format!("{name}.{}", field.name_and_address().0), nesting + 1, contents)
                };
                return members(group)?.iter().try_for_each(field);
            }
            Object::Dataset(dataset) => dataset,
        };
        // HDF5 lists the dimensions in the opposite order.
        let shape: Vec<f64> = dataset.shape().iter().rev().map(|&size| size as f64).collect();
        if 8.0 * shape.iter().product::<f64>() > contents.allowance as f64 {
            return Err(TOO_LARGE);
        }
        let bytes = || {
            dataset
                .read_raw_bytes()
                .or(Err("is cut short or damaged, or has chunks over the limit of 128 MiB"))
        };
        let (number, order) = match *dataset.dtype() {
            Datatype::FloatingPoint { size: 8, byte_order } => (Number::Double, byte_order),
            Datatype::FloatingPoint { size: 4, byte_order } => (Number::Single, byte_order),
            Datatype::FixedPoint { size: size @ (1 | 2 | 4 | 8), signed, byte_order } => {
                (if signed { Number::Signed } else { Number::Unsigned }(size.into()), byte_order)
            }
            Datatype::Reference { size: ..=8, .. } => {
                let addresses = read_object_references(&bytes()?, self.offset_size).or(Err(DAMAGED))?;
                contents.allowance = contents.allowance.checked_sub(8 * addresses.len()).ok_or(TOO_LARGE)?;
                for (index, address) in addresses.iter().enumerate() {
                    // References without a class are one field of each item in an array of structs.
                    let item = match name.rsplit_once('.').filter(|_| class.is_none()) {
                        _ if addresses.len() == 1 => name.to_owned(),
                        Some((holder, field)) => format!("{holder}.{}.{field}", index + 1),
                        None => format!("{name}.{}", index + 1),
                    };
                    self.add(self.referred.get(address).ok_or(DAMAGED)?, &item, nesting + 1, contents)?;
                }
                return Ok(());
            }
            _ => {
                contents.unread.push(name.to_owned());
                return Ok(());
            }
        };
        let values = contents.numbers(&bytes()?, number, order == ByteOrder::BigEndian)?;
        if class.as_deref() == Some("char") {
            contents.add_text(name, &shape, &values, false);
            return Ok(());
        }
        contents.add_array(name.to_owned(), &shape, values)
    }
}
