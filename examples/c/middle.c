// The midpoint of two indexes. It is right, until they are large.
int main() {
  int low, high;
  assume(0 <= low && low <= high);
  int middle = (low + high) / 2;
  assert(low <= middle && middle <= high);
}
