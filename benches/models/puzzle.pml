/* The state graph of puzzle.csp, for N up to 6. Tile 0 is the blank. */
#define SLIDE(ok, from) d_step { ok -> tile[blank] = tile[from]; tile[from] = 0; blank = from }
#if N == 5
byte tile[10] = { 0, 1, 2, 3, 4, 5, 6, 7, 8, 9 };
#else
byte tile[12] = { 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11 };
#endif
byte blank;

active proctype board() {
  do
  :: SLIDE(blank % N > 0, blank - 1)
  :: SLIDE(blank % N < N - 1, blank + 1)
  :: SLIDE(true, (blank + N) % (2 * N))
  od
}
