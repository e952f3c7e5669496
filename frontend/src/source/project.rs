//! Finds the files that a list of `.p` files, folders and `.pproj` projects stands for.

use super::File;
use crate::diagnostic::{Diagnostic, Error, Kind, Span};
use crate::limits;
use std::collections::{HashSet, VecDeque};
use std::fs;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

/// A path still to be opened.
struct Entry {
    path: PathBuf,
    /// The same place, relative to the folder or project that was given.
    relative: PathBuf,
}

/// The one `.pproj` directly within a folder, or else the path itself.
pub fn project_of(path: &Path) -> PathBuf {
    let entries = fs::read_dir(path).into_iter().flatten().flatten().map(|entry: fs::DirEntry| entry.path());
    let projects: Vec<PathBuf> = entries.filter(|it: &PathBuf| has_extension(it, "pproj") && it.is_file()).collect();
    <[PathBuf; 1]>::try_from(projects).map_or_else(|_| path.to_owned(), |[project]| project)
}

/// Reads each file once, and sorts by relative path so that the order of `paths` does not matter.
pub fn gather(paths: &[PathBuf], warnings: &mut Vec<Diagnostic>) -> Result<Vec<File>, Error> {
    let mut files = Vec::new();
    let mut seen = HashSet::new();
    let mut bytes = 0;
    for given in paths {
        let relative = if given.is_dir() { PathBuf::new() } else { given.file_name().unwrap_or_default().into() };
        let mut queue = VecDeque::from([Entry { path: given.clone(), relative }]);
        let (mut found, earlier) = (false, warnings.len());
        while let Some(entry) = queue.pop_front() {
            let folder = entry.path.is_dir();
            // A pipe has no canonical path. A missing file is reported when it is read.
            if !seen.insert(fs::canonicalize(&entry.path).unwrap_or_else(|_| entry.path.clone())) {
                found = true;
            } else if folder {
                queue.extend(list(&entry).map_err(|error| unreadable(&entry.path, &error))?);
            } else {
                let file = read(&entry)?;
                bytes += file.text.len();
                if has_extension(&entry.path, "pproj") {
                    queue.extend(project(&entry, file, given, warnings)?);
                } else {
                    found = true;
                    files.push(file);
                }
            }
            if seen.len() > limits::PATHS_OPENED || bytes > limits::TOTAL_BYTES {
                let (count, size) = (limits::PATHS_OPENED, limits::TOTAL_BYTES >> 20);
                let message = format!("more than {count} files and folders, or more than {size} MiB of source");
                return Err(Error::about(&shown(given), Kind::Limit, message, Some("give the folder of one model")));
            }
        }
        if !found {
            if let Some(missing) = warnings.drain(earlier..).next() {
                return Err(Error::of_warning(missing));
            }
            return Err(Error::about(&shown(given), Kind::Io, "there is no .p file in it", None));
        }
    }
    if files.is_empty() {
        return Err(Error::about("", Kind::Io, "no source was given", Some("give a .p file, a folder or a .pproj")));
    }
    files.sort_by(|a, b| (&a.path, &a.text).cmp(&(&b.path, &b.text)));
    Ok(files)
}

fn list(folder: &Entry) -> io::Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for child in fs::read_dir(&folder.path)? {
        let name = child?.file_name();
        let path = folder.path.join(&name);
        let hidden = name.as_encoded_bytes().starts_with(b".");
        if !hidden && (path.is_dir() || has_extension(&path, "p")) {
            entries.push(Entry { path, relative: folder.relative.join(name) });
        }
    }
    entries.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(entries)
}

fn read(entry: &Entry) -> Result<File, Error> {
    let mut bytes = Vec::new();
    fs::File::open(&entry.path)
        .and_then(|file| file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable(&entry.path, &error))?;
    File::decode(portable(&entry.relative), shown(&entry.path), &bytes)
}

/// The inputs and the included projects of a project, which is `outermost` or one that this includes.
fn project(entry: &Entry, file: File, outermost: &Path, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Entry>, Error> {
    // The XML parser recurses on nested elements, and each has a `<` of its own.
    if file.text.matches('<').count() > limits::PATHS_OPENED {
        let message = format!("the project has more than {} tags", limits::PATHS_OPENED);
        return Err(Error::about(&file.shown, Kind::Limit, message, Some("list folders in place of files")));
    }
    let document = roxmltree::Document::parse(&file.text).map_err(|error| {
        Error::about(&file.shown, Kind::Syntax, format!("the project is not valid XML: {error}"), None)
    })?;
    let beside = |path: &Path, item: &str| path.parent().unwrap_or(Path::new("")).join(item);
    let mut entries = Vec::new();
    for node in document.descendants().filter(|node| matches!(node.tag_name().name(), "PFile" | "IncludeProject")) {
        let text: String = node.children().filter(|child| child.is_text()).filter_map(|child| child.text()).collect();
        let item = text.trim().replace('\\', "/");
        let (mut path, mut relative) = (beside(&entry.path, &item), beside(&entry.relative, &item));
        let is_project = node.tag_name().name() == "IncludeProject";
        // P looks for an included project from the folder in which it runs, which is the outermost one's.
        if is_project && !path.exists() {
            (path, relative) = (beside(outermost, &item), PathBuf::from(&item));
        }
        if item.is_empty() || !path.exists() {
            let span = Span { file: 0, start: node.range().start, end: node.range().end };
            let fault = span.fault(Kind::Io, format!("the project lists `{item}`, which does not exist"));
            let (fault, files) = (fault.help("paths are relative to the project file"), std::slice::from_ref(&file));
            // P passes over a missing folder, since Git keeps no empty one.
            if is_project || item.is_empty() || path.extension().is_some() {
                return Err(fault.into_error(files));
            }
            warnings.extend((warnings.len() < limits::WARNINGS).then(|| fault.into_warning(files)));
        } else if path.is_dir() || has_extension(&path, "p") || has_extension(&path, "pproj") {
            // Anything else is foreign code.
            entries.push(Entry { path: path.components().collect(), relative });
        }
    }
    Ok(entries)
}

/// The path with `/` between its parts, and without `.` or a `..` that undoes a part.
fn portable(path: &Path) -> String {
    let mut parts = Vec::new();
    for component in path.components() {
        match component {
            Component::ParentDir if parts.last().is_some_and(|last| last != "..") => drop(parts.pop()),
            Component::ParentDir | Component::Normal(_) => parts.push(component.as_os_str().to_string_lossy()),
            Component::CurDir | Component::RootDir | Component::Prefix(_) => {}
        }
    }
    parts.join("/")
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

fn shown(path: &Path) -> String {
    path.display().to_string()
}

fn unreadable(path: &Path, error: &io::Error) -> Error {
    Error::about(&shown(path), Kind::Io, format!("cannot be read: {error}"), None)
}
