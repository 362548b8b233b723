// A ring buffer whose writer forgets to check for room.
int main() {
  int size, head = 0, used = 0;
  assume(size >= 2);
  while (unknown()) {
    if (unknown()) {
      head = head + 1 == size ? 0 : head + 1;
      used++;
    } else if (used > 0) {
      used--;
    }
    assert(0 <= head && head < size);
    assert(used <= size);
  }
}
