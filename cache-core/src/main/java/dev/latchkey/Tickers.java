package dev.latchkey;

/** The tickers of which there is one each, so that a cache can recognise them. */
enum Tickers implements Ticker {
  SYSTEM {
    @Override
    public long read() {
      return System.nanoTime();
    }
  },
  DISABLED {
    @Override
    public long read() {
      return 0;
    }
  }
}
