// The invariant needs two cases, and a remainder.
int main() {
  int i = 0, late = 0;
  while (i < 100) {
    if (i >= 60) late += 2;
    i += 2;
  }
  assert(late == 40);
}
