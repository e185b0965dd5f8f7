package main

func Example() {
	main()
	// Output:
	// Create the tree:
	//   shop #1
	//     books #2
	//       atlases #4
	//       novels #5
	//     comics #3
	//       manga #6
	// Move comics under books; the keys stay:
	//   shop #1
	//     books #2
	//       comics #3
	//         manga #6
	//       atlases #4
	//       novels #5
	// Delete atlases:
	//   shop #1
	//     books #2
	//       comics #3
	//         manga #6
	//       novels #5
	// Delete books, with all beneath it:
	//   shop #1
	// Restore books; atlases went earlier, and stays deleted:
	//   shop #1
	//     books #2
	//       comics #3
	//         manga #6
	//       novels #5
}
