CREATE TABLE product (
  id       BIGINT PRIMARY KEY,
  name     VARCHAR(100) NOT NULL,
  category VARCHAR(100) NOT NULL,
  cents    INT NOT NULL CHECK (cents >= 0)
);

INSERT INTO product VALUES
  (1, 'Night latch', 'locks', 2400),
  (2, 'Padlock', 'locks', 900),
  (3, 'Mortice lock', 'locks', 4200),
  (4, 'Key blank', 'keys', 150),
  (5, 'Key ring', 'keys', 250);

CREATE TABLE supplier (
  id   BIGINT PRIMARY KEY,
  name VARCHAR(100) NOT NULL,
  city VARCHAR(100) NOT NULL
);

INSERT INTO supplier VALUES
  (1, 'Brassworks', 'Leeds'),
  (2, 'Steelworks', 'Sheffield');
