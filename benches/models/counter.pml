/* The state graph of Counter(0, 0) in counter.csp. */
int n;
byte x;

active proctype counter() {
  do
  :: d_step { n < N - 1 -> n++ }
  :: d_step { n > 0 -> n-- }
  :: x = 0 :: x = 1 :: x = 2 :: x = 3
  :: x = x
  od
}
