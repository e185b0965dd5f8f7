-- create
INSERT INTO `extensions` (`order_id`,`text`) VALUES (1,"new") RETURNING `id`
INSERT INTO `addresses` (`order_id`,`city`) VALUES (1,"south") RETURNING `id`
INSERT INTO `order_lines` (`order_id`,`name`,`qty`) VALUES (1,"m",0),(1,"n",0) RETURNING `id`,_rowid_ AS cascade_order
INSERT INTO `comments` (`owner_type`,`owner_id`,`text`) VALUES ("orders",1,"on N") RETURNING `id`
INSERT INTO `notes` (`line_id`,`text`) VALUES (1,"nm") RETURNING `id`
INSERT INTO `parts` (`line_id`,`name`) VALUES (1,"m1") RETURNING `id`
INSERT INTO `comments` (`owner_type`,`owner_id`,`text`) VALUES ("order_lines",2,"on n") RETURNING `id`
INSERT INTO `order_tags` (`order_id`,`tag_id`) VALUES (1,1001)
INSERT INTO `line_tags` (`line_id`,`tag_id`) VALUES (1,1002)
INSERT INTO `orders` (`name`,`total`,`customer_id`) VALUES ("N",1,NULL) RETURNING `id`

-- load
SELECT * FROM `extensions` WHERE `extensions`.`order_id` = 1 ORDER BY `extensions`.`order_id`,`extensions`.`id`
SELECT * FROM `addresses` WHERE `addresses`.`order_id` = 1 ORDER BY `addresses`.`order_id`,`addresses`.`id`
SELECT * FROM `order_lines` WHERE `order_lines`.`order_id` = 1 ORDER BY `order_lines`.`order_id`,`order_lines`.`id`
SELECT `order_tags`.`tag_id`,`order_tags`.`order_id` FROM `order_tags` WHERE `order_tags`.`order_id` = 1
SELECT * FROM `tags` WHERE `tags`.`id` = 1001 ORDER BY `tags`.`id`
SELECT * FROM `comments` WHERE `comments`.`owner_id` = 1 AND `comments`.`owner_type` = "orders" ORDER BY `comments`.`owner_id`,`comments`.`id`
SELECT * FROM `notes` WHERE `notes`.`line_id` IN (1,2) ORDER BY `notes`.`line_id`,`notes`.`id`
SELECT * FROM `parts` WHERE `parts`.`line_id` IN (1,2) ORDER BY `parts`.`line_id`,`parts`.`id`
SELECT `line_tags`.`tag_id`,`line_tags`.`line_id` FROM `line_tags` WHERE `line_tags`.`line_id` IN (1,2)
SELECT * FROM `tags` WHERE `tags`.`id` = 1002 ORDER BY `tags`.`id`
SELECT * FROM `comments` WHERE `comments`.`owner_id` IN (1,2) AND `comments`.`owner_type` = "order_lines" ORDER BY `comments`.`owner_id`,`comments`.`id`
SELECT * FROM `orders` WHERE `orders`.`id` = 1 ORDER BY `orders`.`id` LIMIT 1

-- edit
SELECT * FROM `orders` WHERE `orders`.`id` = 1
SELECT * FROM `extensions` WHERE `extensions`.`order_id` = 1
SELECT * FROM `addresses` WHERE `addresses`.`order_id` = 1
SELECT * FROM `order_lines` WHERE `order_lines`.`order_id` = 1
SELECT `order_tags`.`order_id`,`order_tags`.`tag_id` FROM `order_tags` WHERE `order_tags`.`order_id` = 1
SELECT * FROM `comments` WHERE `comments`.`owner_id` = 1 AND `comments`.`owner_type` = "orders"
SELECT * FROM `notes` WHERE `notes`.`line_id` = 1
SELECT * FROM `parts` WHERE `parts`.`line_id` = 1
SELECT `line_tags`.`line_id`,`line_tags`.`tag_id` FROM `line_tags` WHERE `line_tags`.`line_id` = 1
SELECT `comments`.`id` FROM `comments` WHERE `comments`.`owner_id` = 2 AND `comments`.`owner_type` = "order_lines"
DELETE FROM `comments` WHERE `comments`.`owner_id` = 2 AND `comments`.`owner_type` = "order_lines"
DELETE FROM `notes` WHERE `notes`.`line_id` = 2
DELETE FROM `parts` WHERE `parts`.`line_id` = 2
DELETE FROM `line_tags` WHERE `line_tags`.`line_id` = 2
DELETE FROM `order_lines` WHERE `order_lines`.`id` = 2
DELETE FROM `order_tags` WHERE `order_tags`.`order_id` = 1 AND `order_tags`.`tag_id` = 1001
UPDATE `notes` SET `text`="edited" WHERE `notes`.`id` = 1
INSERT INTO `order_lines` (`order_id`,`name`,`qty`) VALUES (1,"o",0) RETURNING `id`
INSERT INTO `order_tags` (`order_id`,`tag_id`) VALUES (1,1002)
SELECT `notes`.`id` FROM `notes` WHERE `notes`.`line_id` = 2
SELECT `parts`.`id` FROM `parts` WHERE `parts`.`line_id` = 2
SELECT `line_tags`.`line_id`,`line_tags`.`tag_id` FROM `line_tags` WHERE `line_tags`.`line_id` = 2
UPDATE `orders` SET `total`=2 WHERE `orders`.`id` = 1

-- large edit
SELECT * FROM `orders` WHERE `orders`.`id` = 100
SELECT json_group_array(json_array(iif(`order_lines`.`id` >= x'' COLLATE BINARY,0.5,`order_lines`.`id`),iif(`order_lines`.`order_id` >= x'' COLLATE BINARY,0.5,`order_lines`.`order_id`),iif(`order_lines`.`name` >= x'' COLLATE BINARY,0.5,`order_lines`.`name`),iif(`order_lines`.`qty` >= x'' COLLATE BINARY,0.5,`order_lines`.`qty`))) FROM `order_lines` WHERE `order_lines`.`order_id` = 100
UPDATE `order_lines` SET `name`=CASE `order_lines`.`id` WHEN 101 THEN "first" ELSE `order_lines`.`name` END,`qty`=CASE `order_lines`.`id` WHEN 101 THEN 1 WHEN 102 THEN 2 WHEN 103 THEN 3 WHEN 104 THEN 4 WHEN 105 THEN 5 WHEN 106 THEN 6 WHEN 107 THEN 7 WHEN 108 THEN 8 WHEN 109 THEN 9 WHEN 110 THEN 10 WHEN 111 THEN 11 WHEN 112 THEN 12 WHEN 113 THEN 13 WHEN 114 THEN 14 WHEN 115 THEN 15 WHEN 116 THEN 16 WHEN 117 THEN 17 WHEN 118 THEN 18 WHEN 119 THEN 19 WHEN 120 THEN 20 WHEN 121 THEN 21 WHEN 122 THEN 22 WHEN 123 THEN 23 WHEN 124 THEN 24 WHEN 125 THEN 25 WHEN 126 THEN 26 WHEN 127 THEN 27 WHEN 128 THEN 28 WHEN 129 THEN 29 WHEN 130 THEN 30 WHEN 131 THEN 31 WHEN 132 THEN 32 WHEN 133 THEN 33 WHEN 134 THEN 34 WHEN 135 THEN 35 WHEN 136 THEN 36 WHEN 137 THEN 37 WHEN 138 THEN 38 WHEN 139 THEN 39 WHEN 140 THEN 40 ELSE `order_lines`.`qty` END WHERE `order_lines`.`id` IN (SELECT +value FROM json_each("[101,102,103,104,105,106,107,108,109,110,111,112,113,114,115,116,117,118,119,120,121,122,123,124,125,126,127,128,129,130,131,132,133,134,135,136,137,138,139,140]"))

-- delete
SELECT `orders`.`id` FROM `orders` WHERE (`orders`.`id` = 1) ORDER BY `orders`.`id`
SELECT `order_lines`.`id` FROM `order_lines` WHERE `order_lines`.`order_id` = 1
DELETE FROM `comments` WHERE `comments`.`owner_id` IN (1,3) AND `comments`.`owner_type` = "order_lines"
SELECT `comments`.`id` FROM `comments` WHERE `comments`.`owner_id` IN (1,3) AND `comments`.`owner_type` = "order_lines"
DELETE FROM `comments` WHERE `comments`.`owner_id` = 1 AND `comments`.`owner_type` = "orders"
DELETE FROM `notes` WHERE `notes`.`line_id` IN (1,3)
DELETE FROM `parts` WHERE `parts`.`line_id` IN (1,3)
DELETE FROM `line_tags` WHERE `line_tags`.`line_id` IN (1,3)
DELETE FROM `extensions` WHERE `extensions`.`order_id` = 1
DELETE FROM `addresses` WHERE `addresses`.`order_id` = 1
DELETE FROM `order_lines` WHERE `order_lines`.`order_id` = 1
DELETE FROM `order_tags` WHERE `order_tags`.`order_id` = 1
DELETE FROM `orders` WHERE `orders`.`id` = 1
