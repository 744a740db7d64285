/** Each symbol is its declaration, in a module `Shop`, spelt by the rules of Swift's docs/ABI/Mangling.rst. */
export const SWIFT_SYMBOLS = [
  ['$s4Shop4CartV5total6couponSiSS_tF', 'Cart.total(coupon: String)'],
  ['$s4Shop5first2inxSgSayxG_tlF', 'first<A>(in: [A])'],
  ['$s4Shop5first2inxSgSayxG_tlFSi_Tg5', 'specialized first<A>(in: [A])'],
  ['$s4Shop4CartV5total6couponSiSS_tFS2iXEfU_', 'closure #1 (Int) in Cart.total(coupon: String)'],
  ['$s4Shop4CartV3payyyFyycfU0_TA', 'partial apply for closure #2 () in Cart.pay()'],
  ['$s4Shop4CartV4loadyyYaKF', 'Cart.load()'],
  ['$s4Shop4CartV4loadyyYaKFTY0_', 'Cart.load()'],
  ['$s4Shop4CartV5countSivg', 'Cart.count.getter'],
  ['$s4Shop4CartV5countSivs', 'Cart.count.setter'],
  ['$s4Shop4CartV5countSivM', 'Cart.count.modify'],
  ['$s4Shop4ViewC3tapyyFTo', '@objc View.tap()'],
  ['$s4Shop4ViewCfD', 'View.__deallocating_deinit'],
];
