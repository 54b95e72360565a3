# The one build definition: colcon runs it directly, pip through setup.py.
cmake_minimum_required(VERSION 3.20)
project(ecocoast_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

# The ROS wheels export include folders that they do not ship, which CMake refuses.
foreach(package std_msgs builtin_interfaces)
  set(target ${package}::${package}__rosidl_generator_py)
  if(TARGET ${target})
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "")
  endif()
endforeach()

file(GLOB messages RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)

# The generator owns the Python package's name, so ament_python_install_package cannot be used.
# It also installs an empty __init__.py, which CMake would keep if its time stamp matched ours.
ament_get_python_install_dir(python_dir)
if(NOT AMENT_CMAKE_SYMLINK_INSTALL)  # links are made earlier, and always replaced
  install(CODE "file(REMOVE \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${python_dir}/${PROJECT_NAME}/__init__.py\")")
endif()
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_dir}/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
install(PROGRAMS scripts/ecocoast DESTINATION bin)
foreach(node map controller ecu plant can_bridge recorder live keeper)
  install(PROGRAMS scripts/node DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()

if(BUILD_TESTING)
  # One test for each folder of test/. Like the nodes, they take the python3 of the active environment.
  file(GLOB files RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/test CONFIGURE_DEPENDS test/test_*.py test/*/test_*.py)
  list(TRANSFORM files REPLACE "/.*" "" OUTPUT_VARIABLE parts)
  list(REMOVE_DUPLICATES parts)
  foreach(part ${parts})
    set(results ${AMENT_TEST_RESULTS_DIR}/${PROJECT_NAME}/${part}.xunit.xml)
    # ROS's own plug-ins are made for the system's older pytest.
    ament_add_test(${part}
      COMMAND env -u _ROS_WHEELS_BOOTSTRAP_COMPLETE python3 -P -m pytest ${CMAKE_CURRENT_SOURCE_DIR}/test/${part}
        --junit-xml=${results} -p no:cacheprovider -p no:launch_testing -p no:launch_ros
      RESULT_FILE ${results}
      WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}
      TIMEOUT 1800)
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
