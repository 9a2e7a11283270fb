/* The state graph of conveyor.csp. Stage 0 is an empty station. */
#define NEXT ((_pid + 1) % N)
byte stage[N] = { 1, 1, 1, 0 };

active [N] proctype station() {
  do
  :: d_step { stage[_pid] > 0 && stage[_pid] < 4 -> stage[_pid]++ }
  :: d_step { stage[_pid] == 4 && stage[NEXT] == 0 -> stage[_pid] = 0; stage[NEXT] = 1 }
  od
}
