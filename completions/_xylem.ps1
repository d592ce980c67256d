
using namespace System.Management.Automation
using namespace System.Management.Automation.Language

Register-ArgumentCompleter -Native -CommandName 'xylem' -ScriptBlock {
    param($wordToComplete, $commandAst, $cursorPosition)

    $commandElements = $commandAst.CommandElements
    $command = @(
        'xylem'
        for ($i = 1; $i -lt $commandElements.Count; $i++) {
            $element = $commandElements[$i]
            if ($element -isnot [StringConstantExpressionAst] -or
                $element.StringConstantType -ne [StringConstantType]::BareWord -or
                $element.Value.StartsWith('-') -or
                $element.Value -eq $wordToComplete) {
                break
        }
        $element.Value
    }) -join ';'

    $completions = @(switch ($command) {
        'xylem' {
            [CompletionResult]::new('-C', '-C ', [CompletionResultType]::ParameterName, 'Run as if started in DIR')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('-V', '-V ', [CompletionResultType]::ParameterName, 'Print version')
            [CompletionResult]::new('--version', '--version', [CompletionResultType]::ParameterName, 'Print version')
            [CompletionResult]::new('init', 'init', [CompletionResultType]::ParameterValue, 'Start a project, and record the files that are there')
            [CompletionResult]::new('clone', 'clone', [CompletionResultType]::ParameterValue, 'Join a project from a shared folder')
            [CompletionResult]::new('status', 'status', [CompletionResultType]::ParameterValue, 'Show what has changed, what waits, what each folder lacks and how far the others have got')
            [CompletionResult]::new('commit', 'commit', [CompletionResultType]::ParameterValue, 'Record what changed in the files')
            [CompletionResult]::new('push', 'push', [CompletionResultType]::ParameterValue, 'Commit, then add to a shared folder what it lacks')
            [CompletionResult]::new('pull', 'pull', [CompletionResultType]::ParameterValue, 'Commit, then merge what a shared folder has')
            [CompletionResult]::new('sync', 'sync', [CompletionResultType]::ParameterValue, 'Pull, then push')
            [CompletionResult]::new('watch', 'watch', [CompletionResultType]::ParameterValue, 'Sync after each save and each arrival, until stopped')
            [CompletionResult]::new('files', 'files', [CompletionResultType]::ParameterValue, 'List the project''s files, and whether each is merged as XML, as text or not at all')
            [CompletionResult]::new('diff', 'diff', [CompletionResultType]::ParameterValue, 'Show what has changed since the last commit, in elements and words')
            [CompletionResult]::new('log', 'log', [CompletionResultType]::ParameterValue, 'Show the recent saves, the latest first')
            [CompletionResult]::new('show', 'show', [CompletionResultType]::ParameterValue, 'Show what a save changed, in elements and words')
            [CompletionResult]::new('conflicts', 'conflicts', [CompletionResultType]::ParameterValue, 'List what did not make it into the files')
            [CompletionResult]::new('resolve', 'resolve', [CompletionResultType]::ParameterValue, 'Settle a conflict, for everyone')
            [CompletionResult]::new('review', 'review', [CompletionResultType]::ParameterValue, 'Settle conflicts, see recent changes and sync, in a browser')
            [CompletionResult]::new('edit', 'edit', [CompletionResultType]::ParameterValue, 'Change a file by XPath, or in your editor, and record it')
            [CompletionResult]::new('undo', 'undo', [CompletionResultType]::ParameterValue, 'Take back a save, and leave later work in place')
            [CompletionResult]::new('redo', 'redo', [CompletionResultType]::ParameterValue, 'Repeat the save that was last taken back')
            [CompletionResult]::new('restore', 'restore', [CompletionResultType]::ParameterValue, 'Put files back as they were last recorded, or as they were before a save')
            [CompletionResult]::new('validate', 'validate', [CompletionResultType]::ParameterValue, 'Check files against their DTD, or the schema that xylem.toml names')
            [CompletionResult]::new('remote', 'remote', [CompletionResultType]::ParameterValue, 'Name, forget or list shared folders')
            [CompletionResult]::new('gc', 'gc', [CompletionResultType]::ParameterValue, 'Compact a shared folder and the hidden directory')
            [CompletionResult]::new('check', 'check', [CompletionResultType]::ParameterValue, 'Verify every checksum and invariant of the hidden directory and of shared folders')
            [CompletionResult]::new('merge-file', 'merge-file', [CompletionResultType]::ParameterValue, 'Merge two versions of a file outside any working copy, as `git merge-file` does')
            [CompletionResult]::new('completions', 'completions', [CompletionResultType]::ParameterValue, 'Print the script that completes xylem''s commands in a shell')
            [CompletionResult]::new('demo', 'demo', [CompletionResultType]::ParameterValue, 'Show two people editing one file apart, in a temporary directory')
            [CompletionResult]::new('help', 'help', [CompletionResultType]::ParameterValue, 'Print this message or the help of the given subcommand(s)')
            break
        }
        'xylem;init' {
            [CompletionResult]::new('--name', '--name', [CompletionResultType]::ParameterName, 'Your name, as others will see it [default: from your config, or your login name]')
            [CompletionResult]::new('--encrypt', '--encrypt', [CompletionResultType]::ParameterName, 'Encrypt the project''s shared folders with a passphrase')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;clone' {
            [CompletionResult]::new('--name', '--name', [CompletionResultType]::ParameterName, 'Your name, as others will see it [default: from your config, or your login name]')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;status' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;commit' {
            [CompletionResult]::new('-m', '-m', [CompletionResultType]::ParameterName, 'A message for the log')
            [CompletionResult]::new('--message', '--message', [CompletionResultType]::ParameterName, 'A message for the log')
            [CompletionResult]::new('--force', '--force', [CompletionResultType]::ParameterName, 'Record what a guard holds back, as it is')
            [CompletionResult]::new('--merge', '--merge', [CompletionResultType]::ParameterName, 'Record a save from a stale editor, keep what has arrived since, and list what it would have taken back')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;push' {
            [CompletionResult]::new('--create', '--create', [CompletionResultType]::ParameterName, 'Set a remembered folder up again after it was wiped or deleted')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;pull' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;sync' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;watch' {
            [CompletionResult]::new('--poll', '--poll', [CompletionResultType]::ParameterName, 'Also look for changes this often, since network mounts announce none')
            [CompletionResult]::new('--install', '--install', [CompletionResultType]::ParameterName, 'Watch in the background, from now on and after each login')
            [CompletionResult]::new('--uninstall', '--uninstall', [CompletionResultType]::ParameterName, 'Stop that watcher, and no longer start it at login')
            [CompletionResult]::new('--at-login', '--at-login', [CompletionResultType]::ParameterName, 'Run as it was installed')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;files' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;diff' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;log' {
            [CompletionResult]::new('-n', '-n', [CompletionResultType]::ParameterName, 'Show at most this many saves')
            [CompletionResult]::new('--limit', '--limit', [CompletionResultType]::ParameterName, 'Show at most this many saves')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;show' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;conflicts' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;resolve' {
            [CompletionResult]::new('--take', '--take', [CompletionResultType]::ParameterName, 'Take version N, counted from 1')
            [CompletionResult]::new('--take-from', '--take-from', [CompletionResultType]::ParameterName, 'Take this person''s version wherever they have one, and leave the other conflicts listed')
            [CompletionResult]::new('--all', '--all', [CompletionResultType]::ParameterName, 'Every conflict, or every one in the given files or directories')
            [CompletionResult]::new('--keep', '--keep', [CompletionResultType]::ParameterName, 'Keep what is in the file, and drop the other versions')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;review' {
            [CompletionResult]::new('--port', '--port', [CompletionResultType]::ParameterName, 'Listen on this port [default: any free one]')
            [CompletionResult]::new('--no-open', '--no-open', [CompletionResultType]::ParameterName, 'Only print the address, and open no browser')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;edit' {
            [CompletionResult]::new('--set', '--set', [CompletionResultType]::ParameterName, 'Set the text of elements, or the value of attributes')
            [CompletionResult]::new('--delete', '--delete', [CompletionResultType]::ParameterName, 'Delete nodes, with their indentation')
            [CompletionResult]::new('--rename', '--rename', [CompletionResultType]::ParameterName, 'Rename elements or attributes')
            [CompletionResult]::new('--append', '--append', [CompletionResultType]::ParameterName, 'Add XML as the last child')
            [CompletionResult]::new('--insert-before', '--insert-before', [CompletionResultType]::ParameterName, 'Add XML before nodes')
            [CompletionResult]::new('--insert-after', '--insert-after', [CompletionResultType]::ParameterName, 'Add XML after nodes')
            [CompletionResult]::new('--move', '--move', [CompletionResultType]::ParameterName, 'Move nodes to the end of another element')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;undo' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;redo' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;restore' {
            [CompletionResult]::new('--before', '--before', [CompletionResultType]::ParameterName, 'As they were before this save, by its id from `xylem log`; all later changes to them go too')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;validate' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;remote' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('add', 'add', [CompletionResultType]::ParameterValue, 'Give a folder a name, and remember it')
            [CompletionResult]::new('remove', 'remove', [CompletionResultType]::ParameterValue, 'Forget a folder; its files stay')
            [CompletionResult]::new('list', 'list', [CompletionResultType]::ParameterValue, 'List the remembered folders')
            [CompletionResult]::new('help', 'help', [CompletionResultType]::ParameterValue, 'Print this message or the help of the given subcommand(s)')
            break
        }
        'xylem;remote;add' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;remote;remove' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;remote;list' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;remote;help' {
            [CompletionResult]::new('add', 'add', [CompletionResultType]::ParameterValue, 'Give a folder a name, and remember it')
            [CompletionResult]::new('remove', 'remove', [CompletionResultType]::ParameterValue, 'Forget a folder; its files stay')
            [CompletionResult]::new('list', 'list', [CompletionResultType]::ParameterValue, 'List the remembered folders')
            [CompletionResult]::new('help', 'help', [CompletionResultType]::ParameterValue, 'Print this message or the help of the given subcommand(s)')
            break
        }
        'xylem;remote;help;add' {
            break
        }
        'xylem;remote;help;remove' {
            break
        }
        'xylem;remote;help;list' {
            break
        }
        'xylem;remote;help;help' {
            break
        }
        'xylem;gc' {
            [CompletionResult]::new('--forget', '--forget', [CompletionResultType]::ParameterName, 'Also drop the journal and the relay buffer, so that nothing can be shown or taken back')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;check' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;merge-file' {
            [CompletionResult]::new('--path', '--path', [CompletionResultType]::ParameterName, 'The file''s real path, for messages and for the settings in ./xylem.toml')
            [CompletionResult]::new('-p', '-p', [CompletionResultType]::ParameterName, 'Print the result, and leave OURS as it is')
            [CompletionResult]::new('--stdout', '--stdout', [CompletionResultType]::ParameterName, 'Print the result, and leave OURS as it is')
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help (see more with ''--help'')')
            break
        }
        'xylem;completions' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;demo' {
            [CompletionResult]::new('--json', '--json', [CompletionResultType]::ParameterName, 'Print the result as JSON')
            [CompletionResult]::new('-q', '-q', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('--quiet', '--quiet', [CompletionResultType]::ParameterName, 'Do not tell what was done; warnings and errors still show')
            [CompletionResult]::new('-h', '-h', [CompletionResultType]::ParameterName, 'Print help')
            [CompletionResult]::new('--help', '--help', [CompletionResultType]::ParameterName, 'Print help')
            break
        }
        'xylem;help' {
            [CompletionResult]::new('init', 'init', [CompletionResultType]::ParameterValue, 'Start a project, and record the files that are there')
            [CompletionResult]::new('clone', 'clone', [CompletionResultType]::ParameterValue, 'Join a project from a shared folder')
            [CompletionResult]::new('status', 'status', [CompletionResultType]::ParameterValue, 'Show what has changed, what waits, what each folder lacks and how far the others have got')
            [CompletionResult]::new('commit', 'commit', [CompletionResultType]::ParameterValue, 'Record what changed in the files')
            [CompletionResult]::new('push', 'push', [CompletionResultType]::ParameterValue, 'Commit, then add to a shared folder what it lacks')
            [CompletionResult]::new('pull', 'pull', [CompletionResultType]::ParameterValue, 'Commit, then merge what a shared folder has')
            [CompletionResult]::new('sync', 'sync', [CompletionResultType]::ParameterValue, 'Pull, then push')
            [CompletionResult]::new('watch', 'watch', [CompletionResultType]::ParameterValue, 'Sync after each save and each arrival, until stopped')
            [CompletionResult]::new('files', 'files', [CompletionResultType]::ParameterValue, 'List the project''s files, and whether each is merged as XML, as text or not at all')
            [CompletionResult]::new('diff', 'diff', [CompletionResultType]::ParameterValue, 'Show what has changed since the last commit, in elements and words')
            [CompletionResult]::new('log', 'log', [CompletionResultType]::ParameterValue, 'Show the recent saves, the latest first')
            [CompletionResult]::new('show', 'show', [CompletionResultType]::ParameterValue, 'Show what a save changed, in elements and words')
            [CompletionResult]::new('conflicts', 'conflicts', [CompletionResultType]::ParameterValue, 'List what did not make it into the files')
            [CompletionResult]::new('resolve', 'resolve', [CompletionResultType]::ParameterValue, 'Settle a conflict, for everyone')
            [CompletionResult]::new('review', 'review', [CompletionResultType]::ParameterValue, 'Settle conflicts, see recent changes and sync, in a browser')
            [CompletionResult]::new('edit', 'edit', [CompletionResultType]::ParameterValue, 'Change a file by XPath, or in your editor, and record it')
            [CompletionResult]::new('undo', 'undo', [CompletionResultType]::ParameterValue, 'Take back a save, and leave later work in place')
            [CompletionResult]::new('redo', 'redo', [CompletionResultType]::ParameterValue, 'Repeat the save that was last taken back')
            [CompletionResult]::new('restore', 'restore', [CompletionResultType]::ParameterValue, 'Put files back as they were last recorded, or as they were before a save')
            [CompletionResult]::new('validate', 'validate', [CompletionResultType]::ParameterValue, 'Check files against their DTD, or the schema that xylem.toml names')
            [CompletionResult]::new('remote', 'remote', [CompletionResultType]::ParameterValue, 'Name, forget or list shared folders')
            [CompletionResult]::new('gc', 'gc', [CompletionResultType]::ParameterValue, 'Compact a shared folder and the hidden directory')
            [CompletionResult]::new('check', 'check', [CompletionResultType]::ParameterValue, 'Verify every checksum and invariant of the hidden directory and of shared folders')
            [CompletionResult]::new('merge-file', 'merge-file', [CompletionResultType]::ParameterValue, 'Merge two versions of a file outside any working copy, as `git merge-file` does')
            [CompletionResult]::new('completions', 'completions', [CompletionResultType]::ParameterValue, 'Print the script that completes xylem''s commands in a shell')
            [CompletionResult]::new('demo', 'demo', [CompletionResultType]::ParameterValue, 'Show two people editing one file apart, in a temporary directory')
            [CompletionResult]::new('help', 'help', [CompletionResultType]::ParameterValue, 'Print this message or the help of the given subcommand(s)')
            break
        }
        'xylem;help;init' {
            break
        }
        'xylem;help;clone' {
            break
        }
        'xylem;help;status' {
            break
        }
        'xylem;help;commit' {
            break
        }
        'xylem;help;push' {
            break
        }
        'xylem;help;pull' {
            break
        }
        'xylem;help;sync' {
            break
        }
        'xylem;help;watch' {
            break
        }
        'xylem;help;files' {
            break
        }
        'xylem;help;diff' {
            break
        }
        'xylem;help;log' {
            break
        }
        'xylem;help;show' {
            break
        }
        'xylem;help;conflicts' {
            break
        }
        'xylem;help;resolve' {
            break
        }
        'xylem;help;review' {
            break
        }
        'xylem;help;edit' {
            break
        }
        'xylem;help;undo' {
            break
        }
        'xylem;help;redo' {
            break
        }
        'xylem;help;restore' {
            break
        }
        'xylem;help;validate' {
            break
        }
        'xylem;help;remote' {
            [CompletionResult]::new('add', 'add', [CompletionResultType]::ParameterValue, 'Give a folder a name, and remember it')
            [CompletionResult]::new('remove', 'remove', [CompletionResultType]::ParameterValue, 'Forget a folder; its files stay')
            [CompletionResult]::new('list', 'list', [CompletionResultType]::ParameterValue, 'List the remembered folders')
            break
        }
        'xylem;help;remote;add' {
            break
        }
        'xylem;help;remote;remove' {
            break
        }
        'xylem;help;remote;list' {
            break
        }
        'xylem;help;gc' {
            break
        }
        'xylem;help;check' {
            break
        }
        'xylem;help;merge-file' {
            break
        }
        'xylem;help;completions' {
            break
        }
        'xylem;help;demo' {
            break
        }
        'xylem;help;help' {
            break
        }
    })

    $completions.Where{ $_.CompletionText -like "$wordToComplete*" } |
        Sort-Object -Property ListItemText
}
