#!/bin/bash
# Runs one machine for each task of a job array. A task that is preempted, requeued or near its time limit saves its
# machine, and goes on with it on whichever node it gets. The arguments are vm-headless's, with %a for the task's number:
#
#   sbatch --array=1-100 vm-job.sh --kernel vmlinuz --initrd initrd --append 'console=ttyS0 task=%a'
#
#SBATCH --job-name=vm
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append
#SBATCH --output=vm-%A_%a.out
#SBATCH --error=vm-%A_%a.err
set -u

task=${SLURM_ARRAY_TASK_ID:-0}
# One task has the whole array's number as its SLURM_JOB_ID, so that would requeue them all.
job=${SLURM_ARRAY_JOB_ID:-${SLURM_JOB_ID:?Submit this script with sbatch.}}${SLURM_ARRAY_TASK_ID:+_$task}
folder=${VM_JOB_FOLDER:-vm-${job%_*}}/$task
state=$folder/machine.sav
output=/proc/$$/fd/1
machine='' stopping=''

say() { echo "vm-job: $*" >&2; }

# Slurm signals every process of the job when it ends it, but only this script before the time limit.
stop() {
  stopping=yes
  [[ -z $machine ]] || kill -TERM "$machine" 2>/dev/null
}

# A helper that a signal has killed must not be taken at its word, nor the task count as done.
give_up() {
  [[ -z $stopping ]] || requeue
  say "$1"
  exit 1
}

# A job that Slurm has already requeued or cancelled is no longer RUNNING.
requeue() {
  [[ $(squeue --noheader --jobs="$job" --format=%T) != RUNNING ]] || scontrol requeue "$job"
  exit 143
}

write_atomically() { echo "$2" >"$1.new" && sync "$1.new" && mv "$1.new" "$1"; }

# A run that was killed before it had saved is repeated from the same state, so what it printed has to go.
# The mark is written before each run, which leaves no moment at which a kill could part it from the state.
rewind_output() {
  [[ -f $output ]] || return 0
  local origin=boot file length marked_length marked_run
  if [[ -e $state ]]; then origin=$(stat --format=%s-%.9Y "$state") || return; fi
  file=$(readlink "$output") && length=$(stat --dereference --format=%s "$output") || return
  if [[ -e $folder/mark ]] && read -r marked_length marked_run <"$folder/mark" && [[ $marked_run == "$origin $file" ]]; then
    ((length > marked_length)) || return 0
    say "The last run was not saved. Its output is dropped, and it is repeated."
    truncate --size="$marked_length" "$output"
  else
    write_atomically "$folder/mark" "$length $origin $file"
  fi
}

# vm-headless renames the state when its guest ends.
has_guest_ended() { [[ ! -e $state && -e $state.old ]]; }

trap stop TERM USR1
mkdir -p "$folder" && exec 9>"$folder/lock" || give_up "Cannot write to $folder."
# Only a conflict counts: some cluster file systems have no locks.
flock --nonblock --conflict-exit-code 99 9 2>/dev/null
(($? != 99)) || give_up "Another job runs the machine in $folder."
if [[ -e $folder/finished ]] || has_guest_ended; then
  say "The machine in $folder has already finished."
  exit 0
fi
rewind_output || give_up "Cannot match the output to the state in $folder."

"${VM_HEADLESS:-vm-headless}" --state "$state" --log "$folder/machine.log" "${@//%a/$task}" </dev/null &
machine=$!
[[ -z $stopping ]] || stop
# A signal ends a wait early. The last wait gives the machine's own status.
while kill -0 "$machine" 2>/dev/null; do wait "$machine"; done
wait "$machine"
status=$?
machine=''

if ! has_guest_ended && [[ -n $stopping || (-e $state && $status == 0) ]]; then requeue; fi
if ((status == 0)); then
  : >"$folder/finished"
elif has_guest_ended; then
  mv "$state.old" "$state.failed"
fi
exit "$status"
