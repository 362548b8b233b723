// Addition, one unit at a time.
int add(int a, int b) {
  if (b == 0) return a;
  return add(a, b - 1) + 1;
}

int main() {
  int m = unknown(), n = unknown();
  assume(0 <= m && m <= 1000 && 0 <= n && n <= 1000);
  assert(add(m, n) == m + n);
}
