//! Single worlds as CSV: a row for each world, and a column for each ground query or query variable.

use sortes::{DrawnWorld, csv_field};

use super::files::NewFile;
use super::output::CommandError;

/// The columns for a model's queries.
pub struct QueryColumns {
    /// Each query with the names of its variables.
    queries: Vec<(String, Vec<String>)>,
}

impl QueryColumns {
    pub fn new(queries: Vec<(String, Vec<String>)>) -> QueryColumns {
        QueryColumns { queries }
    }

    pub fn names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for (query, variables) in &self.queries {
            names.extend((variables.len() < 2).then(|| query.clone()));
            for (place, name) in (1..).zip(variables).filter(|_| variables.len() > 1) {
                let number = if name == "_" { format!("{place}") } else { String::new() };
                names.push(format!("{name}{number} of {query}"));
            }
        }
        names
    }

    pub fn header(&self) -> Vec<String> {
        self.names().iter().map(|name| csv_field(name).into()).collect()
    }

    pub fn entries<'a>(&self, world: &'a DrawnWorld) -> Vec<Entry<'a>> {
        let (mut entries, mut rest) = (Vec::new(), &world.answers[..]);
        for (query, (_, variables)) in self.queries.iter().enumerate() {
            let answers;
            (answers, rest) = rest.split_at(rest.partition_point(|answer| answer.query <= query));
            entries.extend(variables.is_empty().then_some(Entry::Holds(!answers.is_empty())));
            for place in 0..variables.len() {
                let values = answers.iter().map(|each| &*each.bindings[place]);
                entries.push(Entry::Values(values.collect()));
            }
        }
        entries
    }

    /// A ground query is `true` or `false`. A variable has its value, or nothing where the query has
    /// no answer, or a list where it has several.
    pub fn cells(&self, world: &DrawnWorld) -> Vec<String> {
        let cell = |entry: Entry<'_>| match entry {
            Entry::Holds(truth) => truth.to_string(),
            Entry::Values(values) => match values[..] {
                [] => String::new(),
                [only] => csv_field(only).into(),
                _ => csv_field(&format!("[{}]", values.join(","))).into(),
            },
        };
        self.entries(world).into_iter().map(cell).collect()
    }
}

/// What one world has in one column.
pub enum Entry<'a> {
    /// Whether a ground query holds.
    Holds(bool),
    /// The value of a variable in each answer to its query.
    Values(Vec<&'a str>),
}

/// The weighted worlds of a run, written as they come.
pub struct DrawsFile {
    /// The first failure to write ends the writing, and is reported when the run is over.
    file: Result<NewFile, CommandError>,
    columns: QueryColumns,
    fewest_densities: Option<u32>,
    /// Whether the file has the columns `chain` and `draw`.
    has_chains: bool,
}

impl DrawsFile {
    pub fn start(file: NewFile, columns: QueryColumns) -> DrawsFile {
        DrawsFile { file: Ok(file), columns, fewest_densities: None, has_chains: false }
    }

    /// The header waits for the first world, which says whether there are chains.
    fn header(&mut self) {
        let mut names = self.columns.header();
        names.extend(["chain", "draw"].into_iter().filter(|_| self.has_chains).map(String::from));
        self.line("log_weight", &names);
    }

    fn line(&mut self, first: &str, cells: &[String]) {
        let line = cells.iter().fold(first.to_owned(), |line, cell| line + "," + cell) + "\n";
        self.attempt(|file| file.write(&line));
    }

    fn attempt(&mut self, action: impl FnOnce(&mut NewFile) -> Result<(), CommandError>) {
        if let Some(failure) = self.file.as_mut().ok().and_then(|file| action(file).err()) {
            self.file = Err(failure);
        }
    }

    pub fn add(&mut self, worlds: &[DrawnWorld]) {
        for world in worlds {
            // A point mass outweighs any density, so only the worlds with the fewest densities count.
            if self.fewest_densities.is_some_and(|fewest| world.densities < fewest) {
                self.attempt(NewFile::clear);
                self.header();
            }
            if self.fewest_densities.is_none() {
                self.has_chains = world.chain.is_some();
                self.header();
            }
            if self.fewest_densities.is_none_or(|fewest| world.densities <= fewest) {
                self.fewest_densities = Some(world.densities);
                let mut cells = self.columns.cells(world);
                let place = world.chain.map_or(Default::default(), |(chain, draw)| {
                    [chain.to_string(), draw.to_string()]
                });
                cells.extend(place.into_iter().filter(|_| self.has_chains));
                self.line(&world.log_weight.to_string(), &cells);
            }
        }
    }

    pub fn finish(mut self) -> Result<(), CommandError> {
        if self.fewest_densities.is_none() {
            self.header();
        }
        self.file?.commit()
    }
}
