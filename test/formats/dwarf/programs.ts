const lines = (count, line) => Array.from({ length: count }, (_, number) => line(number)).join('\n');

const HEADER = `
extern int sink(int);
static inline int clamp(int value, int limit) {
  if (value > limit) return sink(limit);
  return value;
}
static inline int sum(const int *values, int count, int limit) {
  int total = 0;
  for (int i = 0; i < count; i++) total += clamp(values[i], limit);
  return total;
}
int scale(int value);
`;

const cUnit = (prefix, count) =>
  `#include "shared.h"\n${lines(
    count,
    (n) => `static int ${prefix}_step${n}(const int *values, int count) {
  if (__builtin_expect(count < 0, 0)) __builtin_trap();
  return sum(values, count, ${n + 3}) + scale(count);
}
int ${prefix}${n}(const int *values, int count) {
  switch (count & 3) {
    case 0: return ${prefix}_step${n}(values, count) + 1;
    case 1: return sink(clamp(count, ${n})) * 3;
    default: return sink(count) ? sum(values + 1, 2, count) : 0;
  }
}`,
  )}\n`;

/** `scale` can be inlined into the other units only at link time; the twins can be folded. */
export const cProgram = (functions = 12) => ({
  'shared.h': HEADER,
  'first.c': cUnit('first', functions),
  'second.c': cUnit('second', functions),
  'scale.c': `#include "shared.h"
int scale(int value) { return clamp(value * 7, 100) + sink(value); }
int twin_a(int value) { return clamp(value, 5) + 1; }
int twin_b(int value) { return clamp(value, 5) + 1; }
#line 40 "/elsewhere/generated.y"
int parsed(int value) { return sink(value) + 2; }
#line 7 "../up/relative.l"
int lexed(int value) { return sink(value) + 3; }
`,
});

const cppUnit = (name) => `#include "box.h"
namespace app {
${lines(
  6,
  (n) => `int ${name}${n}(Box<int> &numbers, Box<Box<char>> &nested) {
  int total = numbers.fold([](int value) { return sink(value + ${n}); });
  return total + nested.at(${n}).size() + Shape(total).area() + numbers.rarely();
}`,
)}
}
`;

/** Both units define the same templates, so the linker drops one copy and dsymutil shares the types. */
export const CPP_PROGRAM = {
  'box.h': `extern "C" int sink(int);
namespace app {
template <typename T> struct Box {
  T *items;
  int count;
  int size() const { return sink(count); }
  T &at(int index);
  template <typename F> int fold(F visit) {
    int total = 0;
    for (int i = 0; i < size(); i++) total += visit(at(i));
    return total;
  }
  __attribute__((noinline)) int rarely() { return size() * 2 + sink(at(1)); }
};
template <typename T> T &Box<T>::at(int index) {
  if (index >= size()) sink(-1);
  return items[index];
}
struct Shape {
  int side;
  explicit Shape(int side) : side(sink(side)) {}
  ~Shape() { sink(side); }
  int area() const { return side * sink(side); }
};
}
`,
  'left.cpp': cppUnit('left'),
  'right.cpp': cppUnit('right'),
};

export const OBJC_PROGRAM = {
  'shared.h': HEADER,
  'cart.m': `#include "shared.h"
__attribute__((objc_root_class)) @interface Cart
@property int count;
@end
@implementation Cart
- (int)total:(const int *)prices limit:(int)limit {
  return sum(prices, self.count, limit);
}
+ (int)each:(int (^)(int (^)(int)))visit from:(int)start {
  return visit(^(int value) { return clamp(value, start) + 1; });
}
@end
@implementation Cart (Discounts)
- (int)discounted { return clamp(self.count, 9) - 1; }
@end
`,
};
