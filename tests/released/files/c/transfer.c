// Moves x into y, one at a time.
int main() {
  int n;
  assume(n >= 0);
  int x = n, y = 0;
  while (x > 0) {
    x--;
    y++;
  }
  assert(y == n);
}
