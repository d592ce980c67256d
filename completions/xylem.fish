# Print an optspec for argparse to handle cmd's options that are independent of any subcommand.
function __fish_xylem_global_optspecs
    string join \n C= json q/quiet h/help V/version
end

function __fish_xylem_needs_command
    # Figure out if the current invocation already has a command.
    set -l cmd (commandline -opc)
    set -e cmd[1]
    argparse -s (__fish_xylem_global_optspecs) -- $cmd 2>/dev/null
    or return
    if set -q argv[1]
        # Also print the command, so this can be used to figure out what it is.
        echo $argv[1]
        return 1
    end
    return 0
end

function __fish_xylem_using_subcommand
    set -l cmd (__fish_xylem_needs_command)
    test -z "$cmd"
    and return 1
    contains -- $cmd[1] $argv
end

complete -c xylem -n "__fish_xylem_needs_command" -s C -d 'Run as if started in DIR' -r -f -a "(__fish_complete_directories)"
complete -c xylem -n "__fish_xylem_needs_command" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_needs_command" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_needs_command" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_needs_command" -s V -l version -d 'Print version'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "init" -d 'Start a project, and record the files that are there'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "clone" -d 'Join a project from a shared folder'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "status" -d 'Show what has changed, what waits, what each folder lacks and how far the others have got'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "commit" -d 'Record what changed in the files'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "push" -d 'Commit, then add to a shared folder what it lacks'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "pull" -d 'Commit, then merge what a shared folder has'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "sync" -d 'Pull, then push'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "watch" -d 'Sync after each save and each arrival, until stopped'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "files" -d 'List the project\'s files, and whether each is merged as XML, as text or not at all'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "diff" -d 'Show what has changed since the last commit, in elements and words'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "log" -d 'Show the recent saves, the latest first'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "show" -d 'Show what a save changed, in elements and words'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "conflicts" -d 'List what did not make it into the files'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "resolve" -d 'Settle a conflict, for everyone'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "review" -d 'Settle conflicts, see recent changes and sync, in a browser'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "edit" -d 'Change a file by XPath, or in your editor, and record it'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "undo" -d 'Take back a save, and leave later work in place'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "redo" -d 'Repeat the save that was last taken back'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "restore" -d 'Put files back as they were last recorded, or as they were before a save'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "validate" -d 'Check files against their DTD, or the schema that xylem.toml names'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "remote" -d 'Name, forget or list shared folders'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "gc" -d 'Compact a shared folder and the hidden directory'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "check" -d 'Verify every checksum and invariant of the hidden directory and of shared folders'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "merge-file" -d 'Merge two versions of a file outside any working copy, as `git merge-file` does'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "completions" -d 'Print the script that completes xylem\'s commands in a shell'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "demo" -d 'Show two people editing one file apart, in a temporary directory'
complete -c xylem -n "__fish_xylem_needs_command" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c xylem -n "__fish_xylem_using_subcommand init" -l name -d 'Your name, as others will see it [default: from your config, or your login name]' -r
complete -c xylem -n "__fish_xylem_using_subcommand init" -l encrypt -d 'Encrypt the project\'s shared folders with a passphrase'
complete -c xylem -n "__fish_xylem_using_subcommand init" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand init" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand init" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand clone" -l name -d 'Your name, as others will see it [default: from your config, or your login name]' -r
complete -c xylem -n "__fish_xylem_using_subcommand clone" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand clone" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand clone" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand status" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand status" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand status" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand commit" -s m -l message -d 'A message for the log' -r
complete -c xylem -n "__fish_xylem_using_subcommand commit" -l force -d 'Record what a guard holds back, as it is'
complete -c xylem -n "__fish_xylem_using_subcommand commit" -l merge -d 'Record a save from a stale editor, keep what has arrived since, and list what it would have taken back'
complete -c xylem -n "__fish_xylem_using_subcommand commit" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand commit" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand commit" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand push" -l create -d 'Set a remembered folder up again after it was wiped or deleted'
complete -c xylem -n "__fish_xylem_using_subcommand push" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand push" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand push" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand pull" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand pull" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand pull" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand sync" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand sync" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand sync" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand watch" -l poll -d 'Also look for changes this often, since network mounts announce none' -r
complete -c xylem -n "__fish_xylem_using_subcommand watch" -l install -d 'Watch in the background, from now on and after each login'
complete -c xylem -n "__fish_xylem_using_subcommand watch" -l uninstall -d 'Stop that watcher, and no longer start it at login'
complete -c xylem -n "__fish_xylem_using_subcommand watch" -l at-login -d 'Run as it was installed'
complete -c xylem -n "__fish_xylem_using_subcommand watch" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand watch" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand watch" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand files" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand files" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand files" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand diff" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand diff" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand diff" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand log" -s n -l limit -d 'Show at most this many saves' -r
complete -c xylem -n "__fish_xylem_using_subcommand log" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand log" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand log" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand show" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand show" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand show" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand conflicts" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand conflicts" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand conflicts" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand resolve" -l take -d 'Take version N, counted from 1' -r
complete -c xylem -n "__fish_xylem_using_subcommand resolve" -l take-from -d 'Take this person\'s version wherever they have one, and leave the other conflicts listed' -r
complete -c xylem -n "__fish_xylem_using_subcommand resolve" -l all -d 'Every conflict, or every one in the given files or directories'
complete -c xylem -n "__fish_xylem_using_subcommand resolve" -l keep -d 'Keep what is in the file, and drop the other versions'
complete -c xylem -n "__fish_xylem_using_subcommand resolve" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand resolve" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand resolve" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand review" -l port -d 'Listen on this port [default: any free one]' -r
complete -c xylem -n "__fish_xylem_using_subcommand review" -l no-open -d 'Only print the address, and open no browser'
complete -c xylem -n "__fish_xylem_using_subcommand review" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand review" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand review" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand edit" -l set -d 'Set the text of elements, or the value of attributes' -r
complete -c xylem -n "__fish_xylem_using_subcommand edit" -l delete -d 'Delete nodes, with their indentation' -r
complete -c xylem -n "__fish_xylem_using_subcommand edit" -l rename -d 'Rename elements or attributes' -r
complete -c xylem -n "__fish_xylem_using_subcommand edit" -l append -d 'Add XML as the last child' -r
complete -c xylem -n "__fish_xylem_using_subcommand edit" -l insert-before -d 'Add XML before nodes' -r
complete -c xylem -n "__fish_xylem_using_subcommand edit" -l insert-after -d 'Add XML after nodes' -r
complete -c xylem -n "__fish_xylem_using_subcommand edit" -l move -d 'Move nodes to the end of another element' -r
complete -c xylem -n "__fish_xylem_using_subcommand edit" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand edit" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand edit" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand undo" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand undo" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand undo" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand redo" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand redo" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand redo" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand restore" -l before -d 'As they were before this save, by its id from `xylem log`; all later changes to them go too' -r
complete -c xylem -n "__fish_xylem_using_subcommand restore" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand restore" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand restore" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand validate" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand validate" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand validate" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and not __fish_seen_subcommand_from add remove list help" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and not __fish_seen_subcommand_from add remove list help" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and not __fish_seen_subcommand_from add remove list help" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and not __fish_seen_subcommand_from add remove list help" -f -a "add" -d 'Give a folder a name, and remember it'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and not __fish_seen_subcommand_from add remove list help" -f -a "remove" -d 'Forget a folder; its files stay'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and not __fish_seen_subcommand_from add remove list help" -f -a "list" -d 'List the remembered folders'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and not __fish_seen_subcommand_from add remove list help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from add" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from add" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from add" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from remove" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from remove" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from remove" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from list" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from list" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from list" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from help" -f -a "add" -d 'Give a folder a name, and remember it'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from help" -f -a "remove" -d 'Forget a folder; its files stay'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from help" -f -a "list" -d 'List the remembered folders'
complete -c xylem -n "__fish_xylem_using_subcommand remote; and __fish_seen_subcommand_from help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c xylem -n "__fish_xylem_using_subcommand gc" -l forget -d 'Also drop the journal and the relay buffer, so that nothing can be shown or taken back'
complete -c xylem -n "__fish_xylem_using_subcommand gc" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand gc" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand gc" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand check" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand check" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand check" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand merge-file" -l path -d 'The file\'s real path, for messages and for the settings in ./xylem.toml' -r
complete -c xylem -n "__fish_xylem_using_subcommand merge-file" -s p -l stdout -d 'Print the result, and leave OURS as it is'
complete -c xylem -n "__fish_xylem_using_subcommand merge-file" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand merge-file" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand merge-file" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c xylem -n "__fish_xylem_using_subcommand completions" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand completions" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand completions" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand demo" -l json -d 'Print the result as JSON'
complete -c xylem -n "__fish_xylem_using_subcommand demo" -s q -l quiet -d 'Do not tell what was done; warnings and errors still show'
complete -c xylem -n "__fish_xylem_using_subcommand demo" -s h -l help -d 'Print help'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "init" -d 'Start a project, and record the files that are there'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "clone" -d 'Join a project from a shared folder'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "status" -d 'Show what has changed, what waits, what each folder lacks and how far the others have got'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "commit" -d 'Record what changed in the files'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "push" -d 'Commit, then add to a shared folder what it lacks'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "pull" -d 'Commit, then merge what a shared folder has'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "sync" -d 'Pull, then push'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "watch" -d 'Sync after each save and each arrival, until stopped'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "files" -d 'List the project\'s files, and whether each is merged as XML, as text or not at all'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "diff" -d 'Show what has changed since the last commit, in elements and words'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "log" -d 'Show the recent saves, the latest first'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "show" -d 'Show what a save changed, in elements and words'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "conflicts" -d 'List what did not make it into the files'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "resolve" -d 'Settle a conflict, for everyone'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "review" -d 'Settle conflicts, see recent changes and sync, in a browser'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "edit" -d 'Change a file by XPath, or in your editor, and record it'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "undo" -d 'Take back a save, and leave later work in place'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "redo" -d 'Repeat the save that was last taken back'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "restore" -d 'Put files back as they were last recorded, or as they were before a save'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "validate" -d 'Check files against their DTD, or the schema that xylem.toml names'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "remote" -d 'Name, forget or list shared folders'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "gc" -d 'Compact a shared folder and the hidden directory'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "check" -d 'Verify every checksum and invariant of the hidden directory and of shared folders'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "merge-file" -d 'Merge two versions of a file outside any working copy, as `git merge-file` does'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "completions" -d 'Print the script that completes xylem\'s commands in a shell'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "demo" -d 'Show two people editing one file apart, in a temporary directory'
complete -c xylem -n "__fish_xylem_using_subcommand help; and not __fish_seen_subcommand_from init clone status commit push pull sync watch files diff log show conflicts resolve review edit undo redo restore validate remote gc check merge-file completions demo help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c xylem -n "__fish_xylem_using_subcommand help; and __fish_seen_subcommand_from remote" -f -a "add" -d 'Give a folder a name, and remember it'
complete -c xylem -n "__fish_xylem_using_subcommand help; and __fish_seen_subcommand_from remote" -f -a "remove" -d 'Forget a folder; its files stay'
complete -c xylem -n "__fish_xylem_using_subcommand help; and __fish_seen_subcommand_from remote" -f -a "list" -d 'List the remembered folders'
