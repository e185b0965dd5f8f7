-- create
INSERT INTO "extensions" ("order_id","text") VALUES (1,'new') RETURNING "id"
INSERT INTO "addresses" ("order_id","city") VALUES (1,'south') RETURNING "id"
INSERT INTO "order_lines" ("order_id","name","qty") VALUES (1,'m',0),(1,'n',0) RETURNING "id"
INSERT INTO "comments" ("owner_type","owner_id","text") VALUES ('orders',1,'on N') RETURNING "id"
INSERT INTO "notes" ("line_id","text") VALUES (1,'nm') RETURNING "id"
INSERT INTO "parts" ("line_id","name") VALUES (1,'m1') RETURNING "id"
INSERT INTO "comments" ("owner_type","owner_id","text") VALUES ('order_lines',2,'on n') RETURNING "id"
INSERT INTO "order_tags" ("order_id","tag_id") VALUES (1,1001)
INSERT INTO "line_tags" ("line_id","tag_id") VALUES (1,1002)
INSERT INTO "orders" ("name","total","customer_id") VALUES ('N',1,NULL) RETURNING "id"

-- load
SELECT "extensions"."id","extensions"."order_id","extensions"."text" FROM "extensions" WHERE "extensions"."order_id" = 1 ORDER BY "extensions"."order_id","extensions"."id"
SELECT "addresses"."id","addresses"."order_id","addresses"."city" FROM "addresses" WHERE "addresses"."order_id" = 1 ORDER BY "addresses"."order_id","addresses"."id"
SELECT "order_lines"."id","order_lines"."order_id","order_lines"."name","order_lines"."qty" FROM "order_lines" WHERE "order_lines"."order_id" = 1 ORDER BY "order_lines"."order_id","order_lines"."id"
SELECT "order_tags"."tag_id","order_tags"."order_id" FROM "order_tags" WHERE "order_tags"."order_id" = 1
SELECT "tags"."id","tags"."name" FROM "tags" WHERE "tags"."id" = 1001 ORDER BY "tags"."id"
SELECT "comments"."id","comments"."owner_type","comments"."owner_id","comments"."text" FROM "comments" WHERE "comments"."owner_id" = 1 AND "comments"."owner_type" = 'orders' ORDER BY "comments"."owner_id","comments"."id"
SELECT "notes"."id","notes"."line_id","notes"."text" FROM "notes" WHERE "notes"."line_id" IN (1,2) ORDER BY "notes"."line_id","notes"."id"
SELECT "parts"."id","parts"."line_id","parts"."name" FROM "parts" WHERE "parts"."line_id" IN (1,2) ORDER BY "parts"."line_id","parts"."id"
SELECT "line_tags"."tag_id","line_tags"."line_id" FROM "line_tags" WHERE "line_tags"."line_id" IN (1,2)
SELECT "tags"."id","tags"."name" FROM "tags" WHERE "tags"."id" = 1002 ORDER BY "tags"."id"
SELECT "comments"."id","comments"."owner_type","comments"."owner_id","comments"."text" FROM "comments" WHERE "comments"."owner_id" IN (1,2) AND "comments"."owner_type" = 'order_lines' ORDER BY "comments"."owner_id","comments"."id"
SELECT * FROM "orders" WHERE "orders"."id" = 1 ORDER BY "orders"."id" LIMIT 1

-- edit
SELECT "orders"."id","orders"."name","orders"."total","orders"."customer_id" FROM "orders" WHERE "orders"."id" = 1 FOR NO KEY UPDATE
SELECT "extensions"."id","extensions"."order_id","extensions"."text" FROM "extensions" WHERE "extensions"."order_id" = 1
SELECT "addresses"."id","addresses"."order_id","addresses"."city" FROM "addresses" WHERE "addresses"."order_id" = 1
SELECT "order_lines"."id","order_lines"."order_id","order_lines"."name","order_lines"."qty" FROM "order_lines" WHERE "order_lines"."order_id" = 1
SELECT "order_tags"."order_id","order_tags"."tag_id" FROM "order_tags" WHERE "order_tags"."order_id" = 1
SELECT "comments"."id","comments"."owner_type","comments"."owner_id","comments"."text" FROM "comments" WHERE "comments"."owner_id" = 1 AND "comments"."owner_type" = 'orders'
SELECT "notes"."id","notes"."line_id","notes"."text" FROM "notes" WHERE "notes"."line_id" IN (1,2)
SELECT "parts"."id","parts"."line_id","parts"."name" FROM "parts" WHERE "parts"."line_id" IN (1,2)
SELECT "line_tags"."line_id","line_tags"."tag_id" FROM "line_tags" WHERE "line_tags"."line_id" IN (1,2)
SELECT "comments"."id" FROM "comments" WHERE "comments"."owner_id" = 2 AND "comments"."owner_type" = 'order_lines'
DELETE FROM "comments" WHERE "comments"."owner_id" = 2 AND "comments"."owner_type" = 'order_lines'
DELETE FROM "notes" WHERE "notes"."line_id" = 2
DELETE FROM "parts" WHERE "parts"."line_id" = 2
DELETE FROM "line_tags" WHERE "line_tags"."line_id" = 2
DELETE FROM "order_lines" WHERE "order_lines"."id" = 2
DELETE FROM "order_tags" WHERE "order_tags"."order_id" = 1 AND "order_tags"."tag_id" = 1001
UPDATE "notes" SET "text"='edited' WHERE "notes"."id" = 1
INSERT INTO "order_lines" ("order_id","name","qty") VALUES (1,'o',0) RETURNING "id"
INSERT INTO "order_tags" ("order_id","tag_id") VALUES (1,1002)
UPDATE "orders" SET "total"=2 WHERE "orders"."id" = 1

-- large edit
SELECT "orders"."id","orders"."name","orders"."total","orders"."customer_id" FROM "orders" WHERE "orders"."id" = 100 FOR NO KEY UPDATE
SELECT "order_lines"."id","order_lines"."order_id","order_lines"."name","order_lines"."qty" FROM "order_lines" WHERE "order_lines"."order_id" = 100
UPDATE "order_lines" SET "name"=CASE WHEN cascade_value2 THEN cascade_value1 ELSE "order_lines"."name" END,"qty"=cascade_value3 FROM unnest(CAST('{101,102,103,104,105,106,107,108,109,110,111,112,113,114,115,116,117,118,119,120,121,122,123,124,125,126,127,128,129,130,131,132,133,134,135,136,137,138,139,140}' AS int8[]),CAST('{"first",NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL}' AS varchar[]),CAST('{true,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false,false}' AS bool[]),CAST('{1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31,32,33,34,35,36,37,38,39,40}' AS int8[])) AS cascade_rows(cascade_value0,cascade_value1,cascade_value2,cascade_value3) WHERE "order_lines"."id" = cascade_value0

-- delete
SELECT "orders"."id" FROM "orders" WHERE ("orders"."id" = 1) ORDER BY "orders"."id" FOR UPDATE
SELECT "order_lines"."id" FROM "order_lines" WHERE "order_lines"."order_id" = 1
DELETE FROM "comments" WHERE "comments"."owner_id" IN (1,3) AND "comments"."owner_type" = 'order_lines'
SELECT "comments"."id" FROM "comments" WHERE "comments"."owner_id" IN (1,3) AND "comments"."owner_type" = 'order_lines'
DELETE FROM "comments" WHERE "comments"."owner_id" = 1 AND "comments"."owner_type" = 'orders'
DELETE FROM "notes" WHERE "notes"."line_id" IN (1,3)
DELETE FROM "parts" WHERE "parts"."line_id" IN (1,3)
DELETE FROM "line_tags" WHERE "line_tags"."line_id" IN (1,3)
DELETE FROM "extensions" WHERE "extensions"."order_id" = 1
DELETE FROM "addresses" WHERE "addresses"."order_id" = 1
DELETE FROM "order_lines" WHERE "order_lines"."order_id" = 1
DELETE FROM "order_tags" WHERE "order_tags"."order_id" = 1
DELETE FROM "orders" WHERE "orders"."id" = 1
