//! Writing a file so that it is either whole or as it was.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;
use thiserror::Error;

/// How many symbolic links are followed, as in Linux.
const MAX_LINKS: usize = 40;

#[derive(Debug, Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct WriteError {
    pub path: PathBuf,
    pub cause: io::Error,
}

/// A place to write to. Making one finds most faults, so do that before any long work.
#[derive(Debug)]
pub struct Output {
    path: PathBuf,
    kind: Kind,
}

#[derive(Debug, PartialEq, Eq)]
enum Kind {
    Stdout,
    /// A device, a pipe or an open descriptor, which cannot be replaced.
    Stream,
    /// The file at the end of any symbolic links. It need not exist.
    File(PathBuf),
}

impl Output {
    /// `-` is standard output. Refuses a path that leads to one of the `inputs`.
    pub fn new(path: &Path, inputs: &[PathBuf]) -> Result<Self, WriteError> {
        let kind = classify(path).and_then(|kind| match &kind {
            Kind::File(file) => admit(file, inputs).map(|()| kind),
            Kind::Stdout | Kind::Stream => Ok(kind),
        });
        let path = path.to_owned();
        match kind {
            Ok(kind) => Ok(Output { path, kind }),
            Err(cause) => Err(WriteError { path, cause }),
        }
    }

    /// The path as it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_stdout(&self) -> bool {
        self.kind == Kind::Stdout
    }

    /// The regular file that a write replaces or makes, with every link resolved.
    pub fn file(&self) -> Option<&Path> {
        if let Kind::File(file) = &self.kind { Some(file) } else { None }
    }

    /// Replaces the contents in one step. A pipe whose reader has left is no fault.
    pub fn write(&self, bytes: &[u8]) -> Result<(), WriteError> {
        let written = match &self.kind {
            Kind::Stdout => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
            Kind::Stream => OpenOptions::new().append(true).open(&self.path).and_then(|mut to| to.write_all(bytes)),
            Kind::File(file) => replace(file, bytes),
        };
        match written {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(WriteError { path: self.path.clone(), cause }),
            _ => Ok(()),
        }
    }
}

fn classify(given: &Path) -> io::Result<Kind> {
    if given == Path::new("-") {
        return Ok(Kind::Stdout);
    }
    let mut path = given.to_owned();
    for _ in 0..MAX_LINKS {
        if ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name)) {
            return Ok(Kind::Stdout);
        }
        if path.starts_with("/dev/fd") || path.starts_with("/proc/self/fd") {
            return Ok(Kind::Stream);
        }
        match fs::symlink_metadata(&path) {
            Ok(found) if found.is_symlink() => path = folder(&path).join(fs::read_link(&path)?),
            Ok(found) if found.is_dir() => return Err(io::Error::other("it is a folder")),
            Ok(found) if found.is_file() => return fs::canonicalize(path).map(Kind::File),
            Ok(_) => return Ok(Kind::Stream),
            Err(error) if error.kind() == ErrorKind::NotFound => return new_file(&path).map(Kind::File),
            Err(error) => return Err(error),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

fn new_file(path: &Path) -> io::Result<PathBuf> {
    let name = path.file_name().filter(|_| !path.to_string_lossy().ends_with(std::path::is_separator));
    let name = name.ok_or_else(|| io::Error::other("it does not name a file"))?;
    match fs::canonicalize(folder(path)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Err(io::Error::other("its folder does not exist")),
        found => Ok(found?.join(name)),
    }
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn admit(file: &Path, inputs: &[PathBuf]) -> io::Result<()> {
    if inputs.iter().any(|input| fs::canonicalize(input).is_ok_and(|input| input == file)) {
        return Err(io::Error::other("it is one of the inputs"));
    }
    if fs::metadata(file).is_ok_and(|found| found.permissions().readonly()) {
        return Err(io::Error::new(ErrorKind::PermissionDenied, "it is read-only"));
    }
    tempfile::tempfile_in(folder(file)).map(drop)
}

fn replace(file: &Path, bytes: &[u8]) -> io::Result<()> {
    let fill = |mut new: &File| {
        if let Ok(old) = fs::metadata(file) {
            new.set_permissions(old.permissions())?;
        }
        new.write_all(bytes).and_then(|()| new.sync_all())
    };
    let staged = match stage_unnamed(folder(file), &fill)? {
        Some(staged) => staged,
        None => {
            let staged = staging().make_in(folder(file), |path| File::create_new(path))?;
            fill(staged.as_file())?;
            staged
        }
    };
    staged.persist(file).map(drop).map_err(|failure| failure.error)
}

fn staging() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".hindsight-");
    builder
}

/// Fills a file that has no name until it is whole, so that even a killed process leaves nothing
/// behind. `None` if the file system has no such files.
#[cfg(target_os = "linux")]
fn stage_unnamed(folder: &Path, fill: &dyn Fn(&File) -> io::Result<()>) -> io::Result<Option<NamedTempFile>> {
    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};
    use std::os::fd::AsRawFd;
    let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
    let Ok(file) = open(folder, flags, Mode::from_raw_mode(0o666)).map(File::from) else { return Ok(None) };
    fill(&file)?;
    let handle = format!("/proc/self/fd/{}", file.as_raw_fd());
    let link = |path: &Path| {
        let copy = file.try_clone()?;
        linkat(CWD, &handle, CWD, path, AtFlags::SYMLINK_FOLLOW)?;
        Ok(copy)
    };
    Ok(staging().make_in(folder, link).ok())
}

#[cfg(not(target_os = "linux"))]
fn stage_unnamed(_: &Path, _: &dyn Fn(&File) -> io::Result<()>) -> io::Result<Option<NamedTempFile>> {
    Ok(None)
}
