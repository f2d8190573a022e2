//! A NetCDF file's variables, indexed by the names of their dimensions, whose order varies.

use std::path::Path;

use netcdf_reader::{NcFile, NcOpenOptions};
use wavetank_input::{InputError, Place, Result};

use crate::bem::results::MAX_COEFFICIENTS;

pub struct Dataset {
    name: String,
    file: NcFile,
}

/// A variable's numbers over N dimensions.
pub struct Grid<const N: usize> {
    values: Vec<f64>,
    strides: [usize; N],
}

impl<const N: usize> Grid<N> {
    pub fn at(&self, indices: [usize; N]) -> f64 {
        self.values[indices.iter().zip(self.strides).map(|(index, stride)| index * stride).sum::<usize>()]
    }
}

impl Dataset {
    pub fn open(path: &Path, bytes: &[u8]) -> Result<Self> {
        let name = path.display().to_string();
        let most = 8 * MAX_COEFFICIENTS;
        let limits =
            NcOpenOptions { max_chunk_bytes: most, max_read_bytes: most, ..NcOpenOptions::default() };
        let opened = NcFile::from_bytes_with_options(bytes, limits)
            .and_then(|file| file.variables().map(drop).map(|()| file));
        match opened {
            Ok(file) => Ok(Self { name, file }),
            Err(error) => Err(Place::Named(name).error(format!("the file is cut short or damaged: {error}"))),
        }
    }

    pub fn whole(&self) -> Place {
        Place::Named(self.name.clone())
    }

    pub fn error(&self, variable: &str, cause: impl Into<String>) -> InputError {
        Place::Named(format!("{}, variable {variable}", self.name)).error(cause)
    }

    fn unreadable(&self, variable: &str, error: &netcdf_reader::Error) -> InputError {
        self.error(variable, format!("this variable is cut short or damaged: {error}"))
    }

    pub fn has(&self, variable: &str) -> bool {
        self.file.variable(variable).is_ok()
    }

    pub fn attribute(&self, name: &str) -> Option<String> {
        self.file.global_attribute(name).ok()?.value.as_string()
    }

    /// The names and sizes of a variable's dimensions.
    pub fn dimensions(&self, variable: &str) -> Result<Vec<(&str, usize)>> {
        let found = self
            .file
            .variable(variable)
            .map_err(|_| self.whole().error(format!("the file has no variable `{variable}`")))?;
        let all: Vec<_> =
            found.dimensions().iter().map(|dim| (dim.name.as_str(), dim.size as usize)).collect();
        if all.iter().map(|dim| dim.1.max(1) as f64).product::<f64>() > MAX_COEFFICIENTS as f64 {
            return Err(self
                .error(variable, format!("this variable is over the limit of {MAX_COEFFICIENTS} numbers")));
        }
        Ok(all)
    }

    pub fn numbers(&self, variable: &str) -> Result<Vec<f64>> {
        self.dimensions(variable)?;
        let array =
            self.file.read_variable_as_f64(variable).map_err(|error| self.unreadable(variable, &error))?;
        Ok(array.iter().copied().collect())
    }

    pub fn number(&self, variable: &str) -> Result<f64> {
        Ok(self.grid(variable, [])?.at([]))
    }

    pub fn names(&self, variable: &str) -> Result<Vec<String>> {
        self.dimensions(variable)?;
        self.file.read_variable_as_strings(variable).map_err(|error| self.unreadable(variable, &error))
    }

    /// A variable over dimensions of these names and sizes. Only dimensions of one may be missing or extra.
    pub fn grid<const N: usize>(&self, variable: &str, wanted: [(&str, usize); N]) -> Result<Grid<N>> {
        let stored = self.dimensions(variable)?;
        if let Some((name, size)) = stored.iter().find(|dim| dim.1 != 1 && !wanted.contains(dim)) {
            return Err(self
                .error(variable, format!("this variable has {size} values of `{name}`"))
                .hint(format!("save a dataset with one, such as dataset.isel({name}=0)")));
        }
        let mut strides = [0; N];
        for (stride, dimension) in strides.iter_mut().zip(wanted).filter(|(_, dimension)| dimension.1 != 1) {
            let at = stored.iter().position(|dim| *dim == dimension);
            let at = at.ok_or_else(|| {
                self.error(variable, format!("this variable does not run over `{}`", dimension.0))
            })?;
            *stride = stored[at + 1..].iter().map(|dim| dim.1).product();
        }
        let values = self.numbers(variable)?;
        if values.len() != wanted.iter().map(|dim| dim.1).product::<usize>() {
            return Err(
                self.error(variable, "this variable holds more or fewer numbers than its dimensions say")
            );
        }
        Ok(Grid { values, strides })
    }
}
