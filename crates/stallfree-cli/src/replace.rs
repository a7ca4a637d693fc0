//! Writes a file so that a failure, such as a full disk, leaves what it held before.

use std::fmt::Display;
use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process;

/// As many symbolic links as Linux follows.
const MOST_LINKS: usize = 40;

/// Writes `contents` to a draft beside the file, and then renames the draft.
///
/// A file that renaming would cut off from its other names or its owner is overwritten instead,
/// once the draft has shown that there is room. Devices and pipes are just written to.
pub(crate) fn write(path: &Path, contents: &dyn Display) -> io::Result<()> {
    let in_place = || write_to(&File::create(path)?, contents);
    let old = fs::metadata(path).ok();
    let is_regular = old.as_ref().is_none_or(Metadata::is_file);
    let Some(target) = behind_links(path).filter(|_| is_regular) else {
        return in_place();
    };
    let (draft, file) = match create_beside(&target) {
        // A file may be writable in a directory that is not.
        Err(error)
            if matches!(
                error.kind(),
                ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem
            ) =>
        {
            return in_place();
        }
        created => created?,
    };
    let may_rename = old.is_none_or(|old| take_after(&file, &old));
    let written = write_to(&file, contents).and_then(|()| file.sync_all());
    drop(file);
    if written.is_ok() && may_rename && fs::rename(&draft, &target).is_ok() {
        return Ok(());
    }
    let removed = fs::remove_file(&draft);
    written.and(removed).and_then(|()| in_place())
}

fn write_to(file: &File, contents: &dyn Display) -> io::Result<()> {
    let mut file = BufWriter::new(file);
    write!(file, "{contents}").and_then(|()| file.flush())
}

/// Where the symbolic links from `path` end, unless they lead through an open file descriptor.
fn behind_links(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if path.starts_with("/proc") || path.starts_with("/dev/fd") {
            break;
        }
        match fs::read_link(&path) {
            Ok(target) => path = path.parent()?.join(target),
            Err(_) => return Some(path),
        }
    }
    None
}

fn create_beside(target: &Path) -> io::Result<(PathBuf, File)> {
    let name = |attempt| format!(".stallfree-{}-{attempt}.tmp", process::id());
    let mut drafts = (0u32..).map(|attempt| target.with_file_name(name(attempt)));
    let draft = drafts.find(|draft| draft.symlink_metadata().is_err());
    let draft = draft.ok_or(ErrorKind::AlreadyExists)?;
    File::create_new(&draft).map(|file| (draft, file))
}

/// Gives `new` the permissions and the owner of `old`. Returns whether it can then take its place.
fn take_after(new: &File, old: &Metadata) -> bool {
    let is_alike = new.set_permissions(old.permissions()).is_ok();
    #[cfg(unix)]
    let is_alike = {
        use std::os::unix::fs::{MetadataExt, fchown};
        is_alike && old.nlink() == 1 && fchown(new, Some(old.uid()), Some(old.gid())).is_ok()
    };
    is_alike
}
