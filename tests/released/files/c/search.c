// Binary search never looks outside the table. Written as SV-COMP writes its programs.
extern void abort(void);
void reach_error() {}
void __VERIFIER_assert(int cond) {
  if (!cond) { ERROR: { reach_error(); abort(); } }
}
extern int __VERIFIER_nondet_int(void);
#define LIMIT 1000000

int main(void) {
  int n = __VERIFIER_nondet_int();
  if (n < 1 || n > LIMIT) return 0;
  int low = 0, high = n - 1;
  while (low <= high) {
    int middle = (low + high) / 2;
    __VERIFIER_assert(0 <= middle && middle < n);
    if (__VERIFIER_nondet_int()) low = middle + 1;
    else high = middle - 1;
  }
  return 0;
}
