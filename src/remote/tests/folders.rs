//! Finding, making, listing and tidying a folder.

use std::time::SystemTime;

use super::*;

#[test]
fn opening_tells_what_is_wrong_and_creating_mends_only_absence_and_damage() {
    let (dir, project) = (tempfile::tempdir().unwrap(), encrypted());
    let path = dir.path().join("hub");
    let marker = path.join("xylem.marker");
    let open = || Folder::open(disk(), &path, &project, OWNER).err();
    let create = || Folder::create(disk(), &path, &project, OWNER).err();

    assert!(matches!(open(), Some(FolderError::Missing)));
    assert!(Folder::create(disk(), &path.join("deeper"), &project, OWNER).is_err());
    fs::create_dir(&path).unwrap();
    assert!(matches!(open(), Some(FolderError::NoMarker)));
    fs::write(&marker, b"").unwrap();
    assert!(matches!(
        open(),
        Some(FolderError::Marker(MarkerError::Damaged))
    ));
    assert!(create().is_none() && open().is_none());
    assert_eq!(fs::read(&marker).unwrap(), project.marker().as_bytes());
    assert!(matches!(
        Folder::read_marker(&RealDisk, &marker),
        Err(FolderError::NotAFolder)
    ));

    fs::rename(&marker, path.join("XYLEM.MARKER")).unwrap();
    assert!(open().is_none());
    fs::write(&marker, project.marker().stripped().as_bytes()).unwrap();
    assert!(matches!(
        [open(), create()],
        [
            Some(FolderError::SwappedMarker),
            Some(FolderError::SwappedMarker)
        ]
    ));
    fs::write(&marker, plain().marker().as_bytes()).unwrap();
    assert!(matches!(
        [open(), create()],
        [
            Some(FolderError::OtherProject),
            Some(FolderError::OtherProject)
        ]
    ));
}

#[test]
fn a_folder_that_lost_its_marker_goes_only_to_its_own_project() {
    let project = plain();
    let hub = Hub::of(&project);
    hub.write(&[b"x"]);
    hub.folder.remove("xylem.marker").unwrap();
    let create = |project| Folder::create(disk(), hub.folder.path(), project, OWNER).err();
    let stranger = plain();
    assert!(matches!(create(&stranger), Some(FolderError::OtherProject)));
    assert!(create(&project).is_none());
}

#[test]
fn renamed_copies_count_and_litter_does_not() {
    let hub = Hub::of(&plain());
    let path = hub.folder.path();
    for name in [
        "b (conflicted copy).xyl",
        "A.XYL",
        "._a.xyl",
        "a.xyl.tmp",
        "xyl",
        "Thumbs.db",
    ] {
        fs::write(path.join(name), b"").unwrap();
    }
    fs::create_dir(path.join("dir.xyl")).unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink("A.XYL", path.join("link.xyl")).unwrap();
    let names: Vec<_> = hub
        .folder
        .list()
        .unwrap()
        .0
        .into_iter()
        .map(|file| file.name)
        .collect();
    assert_eq!(names, ["A.XYL", "b (conflicted copy).xyl"]);
    hub.folder.make_durable(&["A.XYL"]).unwrap();
    assert!(hub.folder.make_durable(&["gone.xyl"]).is_err());
}

#[test]
fn a_sweep_spares_what_another_site_is_writing() {
    let project = plain();
    let hub = Hub::of(&project);
    let other = Folder::open(disk(), hub.folder.path(), &project, OWNER + 1).unwrap();
    let [own, live, old] = [&hub.folder, &other, &other].map(|folder| folder.temp().unwrap().0);
    let aged = fs::File::options().write(true).open(old.path());
    aged.unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    hub.folder.sweep(&hub.folder.list().unwrap().1);
    assert_eq!(
        [own, live, old].map(|temp| temp.path().exists()),
        [false, true, false]
    );
    assert_eq!(hub.names(), ["xylem.marker"]);
}
