//! Writes files whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use super::output::CommandError;

/// A file that takes its place only at [`NewFile::commit`]. Until then, and if anything goes wrong,
/// an earlier file of the same name stays as it is.
pub struct NewFile {
    writer: BufWriter<File>,
    /// As the user wrote it.
    name: PathBuf,
    /// None for a device or a pipe, which cannot be replaced and is written directly.
    temporary: Option<TemporaryFile>,
}

/// A temporary file, and the file beside it that it will become.
struct TemporaryFile {
    path: PathBuf,
    target: PathBuf,
}

/// Refuses a path for output that leads to one of these files.
pub fn refuse_if_input(
    path: &Path,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), CommandError> {
    let target = path.canonicalize().ok().filter(|target| target.is_file());
    if target.is_some()
        && inputs.into_iter().any(|input| input.as_ref().canonicalize().ok() == target)
    {
        let reason = io::Error::other("it is one of the inputs; choose another name");
        return Err(CommandError::File(path.to_owned(), reason));
    }
    Ok(())
}

/// Replaces a file's contents.
pub fn write_file(path: &Path, contents: &str) -> Result<(), CommandError> {
    let mut file = NewFile::create(path)?;
    file.write(contents)?;
    file.commit()
}

impl NewFile {
    /// Starts a file. Doing so before long work finds an unwritable path early.
    pub fn create(path: &Path) -> Result<NewFile, CommandError> {
        super::deadline::lift();
        let (file, temporary) =
            open(path).map_err(|error| CommandError::File(path.to_owned(), error))?;
        Ok(NewFile { writer: BufWriter::new(file), name: path.to_owned(), temporary })
    }

    pub fn write(&mut self, text: &str) -> Result<(), CommandError> {
        let written = self.writer.write_all(text.as_bytes());
        written.map_err(|error| CommandError::File(self.name.clone(), error))
    }

    /// Takes back all that was written.
    pub fn clear(&mut self) -> Result<(), CommandError> {
        let cleared = self.writer.rewind().and_then(|()| self.writer.get_ref().set_len(0));
        cleared.map_err(|error| CommandError::File(self.name.clone(), error))
    }

    pub fn commit(mut self) -> Result<(), CommandError> {
        let committed = self.writer.flush().and_then(|()| match &self.temporary {
            // Some file systems report a full disk only when the data is forced out.
            Some(TemporaryFile { path, target }) => {
                self.writer.get_ref().sync_data().and_then(|()| fs::rename(path, target))
            }
            None => Ok(()),
        });
        committed.map_err(|error| CommandError::File(self.name, error))
    }
}

fn open(path: &Path) -> io::Result<(File, Option<TemporaryFile>)> {
    #[cfg(unix)]
    if let Some(stream) = own_stream(path) {
        return Ok((stream?.into(), None));
    }
    // A rename alone would also replace a file that the user may not write to.
    let earlier = match OpenOptions::new().append(true).open(path) {
        Ok(file) if !file.metadata()?.is_file() => return Ok((file, None)),
        Ok(file) => Some(file.metadata()?),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    // A symbolic link stays one.
    let target = if earlier.is_some() { path.canonicalize()? } else { path.to_owned() };
    let (file, temporary) = TemporaryFile::beside(target)?;
    if let Some(earlier) = earlier {
        file.set_permissions(earlier.permissions())?;
    }
    Ok((file, Some(temporary)))
}

/// Standard output or error, by its name. It may lead to a file, which must not be replaced under it.
#[cfg(unix)]
fn own_stream(path: &Path) -> Option<io::Result<std::os::fd::OwnedFd>> {
    use std::os::fd::AsFd;
    match path.to_str()? {
        "/dev/stdout" | "/dev/fd/1" => Some(io::stdout().as_fd().try_clone_to_owned()),
        "/dev/stderr" | "/dev/fd/2" => Some(io::stderr().as_fd().try_clone_to_owned()),
        _ => None,
    }
}

impl TemporaryFile {
    fn beside(target: PathBuf) -> io::Result<(File, TemporaryFile)> {
        let mut attempt = 0;
        loop {
            let path = target.with_file_name(format!(".sortes-{}-{attempt}", std::process::id()));
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
                created => return created.map(|file| (file, TemporaryFile { path, target })),
            }
        }
    }
}

impl Drop for TemporaryFile {
    fn drop(&mut self) {
        // After a commit there is nothing left to remove.
        let _ = fs::remove_file(&self.path);
    }
}
